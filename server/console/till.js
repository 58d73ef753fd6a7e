// A sale that cannot be made twice. The server opens it before any token is asked for, and keeps it open until a
// page has shown how it ended. A user has only one open sale for a meter, whichever tab or machine asks.
//
// An ending is {outcome, sale, issued, error, isEarlier}. Its outcome is issued, nothing, pruned or unknown.

import {call, get, path, session} from './api.js';

/** A receipt that a reload takes away sooner than this may not have been seen. */
const SEEN_AFTER_MS = 1000;

/** The ids of the sales whose ending this tab has shown. */
const shown = new Set();
/** Those of them that the server has yet to be told of. */
const unclosed = new Set();
/**
 * This tab's own sales whose ending it has yet to show, by id. Another tab may have closed one, but a cashier who
 * looks at this one could still try it again. `isAwaited()` says whether its form is still waiting for it.
 */
const own = new Map();

async function close(id) {
  await call('DELETE', path`/till/sales/${id}`);
  unclosed.delete(id);
}

export const closeShownSales = () => Promise.allSettled([...unclosed].map(close));

/** Call it once an ending is on the page. */
export function noteShown(ending) {
  if (!ending.sale || ending.outcome === 'unknown') return;
  if (document.hidden) return document.addEventListener('visibilitychange', () => noteShown(ending), {once: true});
  const {id} = ending.sale;
  own.delete(id);
  shown.add(id);
  setTimeout(() => session.user && unclosed.add(id) && closeShownSales(), ending.issued ? SEEN_AFTER_MS : 0);
}

/** Before a sign-out, which ends this tab's timers. */
export function closeLatestSale() {
  if (shown.size > 0) unclosed.add([...shown].pop());
  return closeShownSales();
}

const ownSales = () => [...own.values()].filter(({user}) => user === session.user.name);

/** The sales whose ending the cashier has yet to see. With `error`, the list has only what this tab knows. */
export async function unansweredSales() {
  closeShownSales();
  const {sales = [], error} = await get('/till/sales').catch((error) => ({error}));
  const all = new Map([...ownSales(), ...sales].map((sale) => [sale.id, sale]));
  return {sales: [...all.values()].filter(({id}) => !shown.has(id) && !own.get(id)?.isAwaited()), error};
}

/** Resolves to the sale's ending. Unless that is unknown, it holds for good. */
export async function settle(sale) {
  try {
    const {outcome, issued, refusal} = await call('POST', path`/till/sales/${sale.id}/settle`);
    return {outcome, sale, issued, error: refusal && {code: refusal.eCode, message: refusal.eMsgEn}};
  } catch (error) {
    return {outcome: 'unknown', sale, error};
  }
}

/** Resolves to a new sale, or else to the ending of an earlier one for that meter which the cashier must see first. */
async function open(drn, what) {
  for (;;) {
    const sale = await call('POST', '/till/sales', {drn, what});
    const earlier = sale.isEarlier ? sale : ownSales().find((each) => each.drn === sale.drn);
    if (!earlier) return {sale};
    if (!sale.isEarlier) await close(sale.id);
    const ending = shown.has(earlier.id) ? {outcome: 'nothing'} : await settle(earlier);
    if (ending.outcome !== 'nothing') return {ending: {...ending, isEarlier: true}};
    await close(earlier.id);
    own.delete(earlier.id);
  }
}

/** Resolves to an ending. `isOnScreen()` says whether the form that asked is still there. */
export async function sell({drn, what, route, body}, isOnScreen) {
  const {sale, ending} = await open(drn, what).catch((error) => ({ending: {outcome: 'nothing', error}}));
  if (ending) return ending;
  if (!isOnScreen()) return close(sale.id).catch(() => {}).then(() => ({outcome: 'nothing'}));
  const kept = {...sale, user: session.user.name, isAwaited: isOnScreen};
  own.set(sale.id, kept);
  try {
    const issued = await call('POST', '/tokens/' + route, {...body, isTillSale: true}, {'Idempotency-Key': sale.id});
    return {outcome: 'issued', sale, issued};
  } catch (error) {
    const settled = await settle(sale);
    return {...settled, error: error.code ? error : settled.error || error};
  } finally {
    kept.isAwaited = () => false;
  }
}
