// A page's terms live in its URL, so a search can be bookmarked and Back returns to it. A term that may have a token
// is the exception, since the browser's history would keep it. It stays in this tab's memory, and the URL has a
// number for it.

const held = [];
const HELD = /^\*(\d+)$/;
const PAN_OR_ID = /^(600727\d{12}|0000\d{14}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/;

/** Whether a text has sixteen digits or more in a row, of any script, however they are grouped or mistyped. */
export const mayHaveToken = (text) =>
  !PAN_OR_ID.test(text) && /(\p{Nd}\p{L}?){16}/u.test(text.replace(/[^\p{L}\p{Nd}]/gu, ''));

function inAddress(value) {
  if (!value || !(mayHaveToken(String(value)) || HELD.test(value))) return value;
  return '*' + (held.includes(value) ? held.indexOf(value) : held.push(value) - 1);
}

const mapValues = (entries, change) => Object.fromEntries([...entries].map(([name, value]) => [name, change(value)]));

/** A query with those of the terms that are not empty. */
export const toQuery = (terms) => new URLSearchParams(Object.entries(terms).filter(([, value]) => value)).toString();

/** The terms in the query of an address. One that was held is empty after a reload. */
export const termsIn = (query) =>
  mapValues(new URLSearchParams(query), (value) => HELD.test(value) ? held[value.slice(1)] || '' : value);

export function address(page, terms = {}) {
  const query = toQuery(mapValues(Object.entries(terms), inAddress));
  return `#${page}${query && '?' + query}`;
}

/** Shows the page anew even if it is the present one. */
export function go(page, terms) {
  const next = address(page, terms);
  if (location.hash === next) window.dispatchEvent(new Event('hashchange'));
  else location.hash = next;
}
