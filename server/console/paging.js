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
