// A page's terms live in its URL, so a search can be bookmarked and Back returns to it.

/** A query with those of the terms that are not empty. */
export const toQuery = (terms) => new URLSearchParams(Object.entries(terms).filter(([, value]) => value)).toString();

export function address(page, terms = {}) {
  const query = toQuery(terms);
  return `#${page}${query && '?' + query}`;
}

/** Shows the page anew even if it is the present one. */
export function go(page, terms) {
  const next = address(page, terms);
  if (location.hash === next) window.dispatchEvent(new Event('hashchange'));
  else location.hash = next;
}
