// A page's terms live in its URL, so a search can be bookmarked and Back returns to it. A term that may have a token
// is the exception, since the browser's history would keep it. It stays in this tab's memory, and the URL has a
// mark for it.

const held = new Map();
const PAN_OR_ID = /^(600727\d{12}|0000\d{14}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/;

/** Whether a text has fifteen digits or more, of any script, however they are grouped or mistyped. */
export const mayHaveToken = (text) => !PAN_OR_ID.test(text) && (text.match(/\p{Nd}/gu) || []).length >= 15;

function inAddress(value) {
  if (!value || !(mayHaveToken(String(value)) || String(value).startsWith('*'))) return value;
  // It is random, so that an address from before a reload cannot stand for another's text.
  if (!held.has(value)) held.set(value, '*' + Math.random().toString(36).slice(2, 10));
  return held.get(value);
}

const fromAddress = (mark) => mark.startsWith('*') ? [...held.keys()].find((text) => held.get(text) === mark) : mark;

const mapValues = (entries, change) => Object.fromEntries([...entries].map(([name, value]) => [name, change(value)]));

/** A query with those of the terms that are not empty. */
export const toQuery = (terms) => new URLSearchParams(Object.entries(terms).filter(([, value]) => value)).toString();

/** The terms in the query of an address. One that was held is empty after a reload. */
export const termsIn = (query) => mapValues(new URLSearchParams(query), (value) => fromAddress(value) || '');

export function address(page, terms = {}) {
  const query = toQuery(mapValues(Object.entries(terms), inAddress));
  return `#${page}${query && '?' + query}`;
}

export const showPageAnew = () => window.dispatchEvent(new Event('hashchange'));

/** Shows the page anew even if it is the present one. */
export function go(page, terms) {
  const next = address(page, terms);
  if (location.hash === next) showPageAnew();
  else location.hash = next;
}
