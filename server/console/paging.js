import {go} from './address.js';
import {get} from './api.js';
import {button, failure, fill, h, table} from './dom.js';

/** A table of one page of a route's entries, with buttons to the pages on either side. */
export async function paged(route, query, columns, whenEmpty) {
  const holder = h('div', {tabindex: -1});
  async function load(trail) {
    const before = trail.length ? {before: trail[trail.length - 1]} : {};
    const {entries, next} = await get(`${route}?${new URLSearchParams({...query, ...before, limit: 50})}`);
    const turn = (to) => () => load(to).then(() => holder.focus(), (error) => holder.append(failure(error)));
    return fill(holder, table(entries, columns, whenEmpty), h('div.actions',
      trail.length > 0 && button('Newer', turn(trail.slice(0, -1))), next && button('Older', turn([...trail, next]))));
  }
  return load([]);
}

/** The same, for a page whose `terms` are in its URL. Its place in the list is too, so Back returns to it. */
export async function pagedInAddress(page, terms, route, query, columns, whenEmpty) {
  const before = terms.before ? {before: terms.before} : {};
  const {entries, next} = await get(`${route}?${new URLSearchParams({...query, ...before, limit: 50})}`);
  const turn = (text, to) => button(text, () => go(page, {...terms, before: to}));
  return [table(entries, columns, whenEmpty),
    h('div.actions', terms.before && turn('Newest'), next && turn('Older', next))];
}
