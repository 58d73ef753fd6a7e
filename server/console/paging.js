import {go} from './address.js';
import {get} from './api.js';
import {button, h, table} from './dom.js';

/**
 * A table of one page of a route's entries, with buttons to turn it. The console's page has its `terms` in its URL.
 * Its place in the list is there too, so Back returns to it.
 */
export async function pagedInAddress(page, terms, route, query, columns, whenEmpty) {
  const before = terms.before ? {before: terms.before} : {};
  const {entries, next} = await get(`${route}?${new URLSearchParams({...query, ...before, limit: 50})}`);
  const turn = (text, to) => button(text, () => go(page, {...terms, before: to}));
  return [table(entries, columns, whenEmpty),
    h('div.actions', terms.before && turn('Newest'), next && turn('Older', next))];
}
