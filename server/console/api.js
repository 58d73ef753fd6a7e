// The JSON API. The access token lives in this tab alone and travels in a header, so no other site can
// make the browser send it.

import {toQuery} from './address.js';
import {download} from './dom.js';

class ApiError extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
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

/** A body that is a Blob goes as it is, and any other as JSON. Resolves to the Response. */
export async function send(method, route, body, headers = {}) {
  const token = sessionStorage.getItem('accessToken');
  const response = await fetch('/v1' + route, {
    method,
    headers: token ? {...headers, Authorization: 'Bearer ' + token} : headers,
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError('', 'The server did not answer. Try again.');
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({eMsgEn: `The reply was HTTP ${response.status}.`}));
  if (refusal.eCode === 'EAuthentication.Token') {
    forget();
    window.dispatchEvent(new Event('expired'));
  }
  throw new ApiError(refusal.eCode, refusal.eMsgEn);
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
