// The JSON API. The access token lives in this tab alone and travels in a header, so no other site can
// make the browser send it.

import {mayHaveToken, toQuery} from './address.js';
import {download} from './dom.js';

const LARGEST_BODY_BYTES = 2 << 20;

class ApiError extends Error {
  constructor(code, message, questions) {
    super(message);
    this.code = code;
    this.questions = questions;
  }
}

/** What GET /v1/sessions/current said, while someone is signed in. */
export const session = {user: null, hasVirtualMeter: false, needsApprovals: false, operations: []};

/** Whether the user may make any of these calls, which are named by their id in the server's table of routes. */
export const may = (...operations) => operations.some((id) => session.operations.includes(id));

/** A tagged template that encodes its values as segments of a path. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

function forget() {
  sessionStorage.removeItem('accessToken');
  session.user = null;
}

const digests = new WeakMap();

/** A file's bytes, unless they have changed on the disk since it was chosen or first sent. */
async function bytesOf(file) {
  if (file.size > LARGEST_BODY_BYTES) throw new Error('The file is over 2 MiB, which is the most that a page takes.');
  const bytes = await file.arrayBuffer().catch(() => null);
  const digest = bytes && new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)).join();
  if (!digests.has(file)) digests.set(file, digest);
  if (digest && digest === digests.get(file)) return bytes;
  // Unless it is emptied, the browser may take no notice when the same file is chosen again.
  for (const input of document.querySelectorAll('input[type=file]')) {
    if (input.files[0] && input.files[0].name === file.name) input.value = '';
  }
  throw new Error(`${file.name} has been changed or moved since it was chosen. Choose it again.`);
}

/** Throws if a route has what may be a token, where a person types a meter's number, a user or a messageId. */
function keepTokenOut(route) {
  const {pathname, searchParams} = new URL(route, location.origin);
  const [, inPath = ''] = pathname.match(/^\/meters\/([^/]*)/) || [];
  const [id, ...others] = ['messageId', 'meter', 'number', 'user'].map((name) => searchParams.get(name) || '');
  // Other ids are long numbers too, so only one that is just like a token is kept out.
  const isIdLikeToken = /(^|[\s:])(\p{Nd}[ -]?){17,21}\p{Nd}($|\s)/u.test(id);
  if (isIdLikeToken || [decodeURIComponent(inPath), ...others].some(mayHaveToken)) {
    throw new Error('That looks like a token, which only the help desk and its search take.');
  }
}

/** A body that is a Blob goes as it is, and any other as JSON. Resolves to the Response. */
export async function send(method, route, body, headers = {}) {
  keepTokenOut(route);
  const token = sessionStorage.getItem('accessToken');
  const response = await fetch('/v1' + route, {
    method,
    headers: token ? {...headers, Authorization: 'Bearer ' + token} : headers,
    body: body instanceof Blob ? await bytesOf(body) : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError('', 'The server did not answer. Try again.');
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({eMsgEn: `The reply was HTTP ${response.status}.`}));
  if (refusal.eCode === 'EAuthentication.Token') {
    forget();
    window.dispatchEvent(new Event('expired'));
  }
  throw new ApiError(refusal.eCode, refusal.eMsgEn, refusal.questions);
}

export const call = async (...request) => (await send(...request)).json();

export const get = (route) => call('GET', route);

export const withQuery = (route, terms) => `${route}?${toQuery(terms)}`;

/** Downloads a route's reply as a file. */
export const save = async (name, route, terms) =>
  download(name, await (await send('GET', withQuery(route, terms))).blob());

export async function resume() {
  if (sessionStorage.getItem('accessToken')) Object.assign(session, await get('/sessions/current'));
}

export async function signIn(username, password) {
  const {accessToken} = await call('POST', '/sessions', {username, password, console: true});
  sessionStorage.setItem('accessToken', accessToken);
  await resume();
}

export async function signOut() {
  try {
    await call('DELETE', '/sessions/current');
  } finally {
    forget();
  }
}
