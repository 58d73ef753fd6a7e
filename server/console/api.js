// The JSON API. The access token lives in this tab alone and travels in a header, so no other site can
// make the browser send it.

import {mayHaveToken, toQuery} from './address.js';
import {download} from './dom.js';

const LARGEST_BODY_BYTES = 2 << 20;
const USUAL_WAIT_MS = 20000;
const LONG_WAIT_MS = 330000;
/** The calls that may take minutes, since they work with a module or read a large table. */
const SLOW_CALLS = [/^GET \/(ledger|audit|meters\?|reports|till\/shift)/, /\.csv\?/,
  /^(POST|DELETE) \/(key-loads|licences|modules|meter-|approvals)/];
/** The calls that change nothing, or whose outcome till.js finds out. */
const SAFE_TO_LOSE = /^GET |dryRun=true|^POST \/(sessions|searches|id-records|reprints|tokens\/)|^\w+ \/till\//;

class ApiError extends Error {
  constructor(code, message, questions) {
    super(message);
    this.code = code;
    this.questions = questions;
  }
}

/** What GET /v1/sessions/current said, while someone is signed in. */
export const session = {user: null, hasVirtualMeter: false, needsApprovals: false, operations: [], utility: {}};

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
  const [id, ...others] =
    ['messageId', 'meter', 'number', 'user', 'subject'].map((name) => searchParams.get(name) || '');
  // Other ids are long numbers too, so only one that is just like a token is kept out.
  const isIdLikeToken = /(^|[\s:])(\p{Nd}[ -]?){17,21}\p{Nd}($|\s)/u.test(id);
  if (isIdLikeToken || [decodeURIComponent(inPath), ...others].some(mayHaveToken)) {
    throw new Error('That looks like a token, which only the help desk and its search take.');
  }
}

/**
 * A body that is a Blob goes as it is, and any other as JSON. Resolves to what `read` makes of the Response. An error
 * has a `code` only if the server gave one.
 */
async function send(read, method, route, body, headers) {
  keepTokenOut(route);
  const name = `${method} ${route}`;
  const token = sessionStorage.getItem('accessToken');
  const request = {
    method,
    // The browser's own languages are the cashier's, and a slip is for the customer.
    headers: {'Accept-Language': '*', ...headers, ...token && {Authorization: 'Bearer ' + token}},
    body: body instanceof Blob ? await bytesOf(body) : JSON.stringify(body),
    signal: AbortSignal.timeout(SLOW_CALLS.some((slow) => slow.test(name)) ? LONG_WAIT_MS : USUAL_WAIT_MS),
  };
  let refusal = {};
  try {
    const response = await fetch('/v1' + route, request);
    if (response.ok) return await read(response);
    refusal = await response.json();
  } catch {
    // No reply came, or none of the server's own.
  }
  if (refusal.eCode === 'EAuthentication.Token') {
    forget();
    window.dispatchEvent(new Event('expired'));
  }
  if (refusal.eCode) throw new ApiError(refusal.eCode, refusal.eMsgEn, refusal.questions);
  throw new ApiError('', SAFE_TO_LOSE.test(name) ? 'No reply came from the server.'
    : 'No reply came from the server, so it is not known whether this was done. Look before you try again.');
}

export const call = (...request) => send((response) => response.json(), ...request);

export const get = (route) => call('GET', route);

export const withQuery = (route, terms) => `${route}?${toQuery(terms)}`;

/** Downloads a route's reply as a file. */
export const save = async (name, route, terms) =>
  download(name, await send((response) => response.blob(), 'GET', withQuery(route, terms)));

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
