import {go} from './address.js';
import {get, withQuery} from './api.js';
import {button, h, table} from './dom.js';

/**
 * One page of a route's entries, the newest first, and the buttons that turn it. The console's page has its `terms`
 * in its URL. Its place in the list is there too, so Back returns to it.
 */
export async function getPage(page, terms, route, query = {}) {
  const {next, ...reply} = await get(withQuery(route, {...query, before: terms.before, limit: 50}));
  const turn = (text, before) => button(text, () => go(page, {...terms, before, entry: undefined}));
  const isLater = terms.before || query.newest;
  return {...reply, buttons: h('div.actions', isLater && turn('Newest'), next && turn('Older', next))};
}

/** The same as a table. */
export async function pagedInAddress(page, terms, route, query, columns, whenEmpty) {
  const {entries, buttons} = await getPage(page, terms, route, query);
  return [table(entries, columns, whenEmpty), buttons];
}
