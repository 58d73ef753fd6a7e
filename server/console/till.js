// A sale that cannot be made twice. The server opens it before any token is asked for, and keeps it open until a
// page has shown how it ended. A user has only one open sale for a meter, whichever tab or machine asks.
//
// An ending is {outcome, sale, issued, error, isEarlier, wasSlow}. Its outcome is issued, nothing, pruned or unknown.

import {call, get, path, session} from './api.js';
import {pause} from './notices.js';

/** A receipt that is taken away sooner than this may not have been seen. */
const SEEN_AFTER_MS = 1000;
/** A cashier who has waited this long may be giving up, and leave just as the receipt comes. */
const SLOW_MS = 4000;

/** The ids of the sales whose ending this tab has shown. */
const shown = new Set();
/** Those of them that the server has yet to be told of. */
const unclosed = new Set();
/**
 * This tab's own sales whose ending it has yet to show, by id. Another tab may have closed one, but a cashier who
 * looks at this one could still try it again. `isAwaited()` says whether its form is still waiting for it.
 */
const own = new Map();
/** The open sales, as the server last listed them. */
let listed = [];
/** The ids of the receipts that were shown less than a second ago. */
const justShown = new Set();

// A sign-in that ends takes the page away, as a reload does.
window.addEventListener('expired', () => {
  listed = [];
  for (const id of justShown) shown.delete(id);
  justShown.clear();
});

async function close(id) {
  await call('DELETE', path`/till/sales/${id}`);
  unclosed.delete(id);
}

const closeShownSales = () => Promise.allSettled([...unclosed].map(close));

const tabShown = () => document.hidden &&
  new Promise((resolve) => document.addEventListener('visibilitychange', resolve, {once: true}));

const keep = (sale, isAwaited) => own.set(sale.id, {...sale, user: session.user.name, isAwaited}).get(sale.id);

/** Whether the digits that were typed are the sale's meter, as its number or its PAN. */
export const isForMeter = ({drn}, typed) => typed === drn || (typed.length === 18 && typed.slice(0, -1).endsWith(drn));

/** Call it once an ending is on the page. `isOnScreen()` says whether its receipt is still there. */
export async function noteShown({outcome, sale, issued, wasSlow}, isOnScreen) {
  if (!sale || outcome === 'unknown') return;
  if (issued && (wasSlow || document.hidden)) {
    keep(sale, isOnScreen);
    await tabShown();
    await pause(SEEN_AFTER_MS);
    if (!isOnScreen()) return;
  }
  own.delete(sale.id);
  shown.add(sale.id);
  if (issued) {
    justShown.add(sale.id);
    await pause(SEEN_AFTER_MS);
    if (!justShown.delete(sale.id)) return;
  }
  unclosed.add(sale.id);
  if (session.user) await closeShownSales();
}

/** Before a sign-out, which ends this tab's timers. */
export function closeLatestSale() {
  if (shown.size > 0) unclosed.add([...shown].pop());
  return closeShownSales();
}

const ownSales = () => [...own.values()].filter(({user}) => user === session.user.name);

const unseenSales = () => [...new Map([...ownSales(), ...listed].map((sale) => [sale.id, sale])).values()]
  .filter(({id}) => !shown.has(id));

/** The sales whose ending the cashier has yet to see. With `error`, the list has only what this tab last knew. */
export async function unansweredSales() {
  closeShownSales();
  const error = await get('/till/sales').then(({sales}) => {
    listed = sales;
  }, (cause) => cause);
  return {sales: unseenSales().filter(({id}) => !own.get(id)?.isAwaited()), error};
}

/** The ending of a try that failed before it asked for tokens. An earlier try for that meter may have sold. */
export function failedEarly(typed, error) {
  const sale = unseenSales().find((each) => isForMeter(each, typed));
  return sale ? {outcome: 'unknown', sale, error, isEarlier: true} : {outcome: 'nothing', error};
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
    shown.add(earlier.id);
  }
}

async function askForTokens(sale, route, body, isOnScreen) {
  const kept = keep(sale, isOnScreen);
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

/** Resolves to an ending, unless it fails early. `isOnScreen()` says whether the form that asked is still there. */
export async function sell({drn, what, route, body}, isOnScreen) {
  const askedAt = performance.now();
  const {sale, ending} = await open(drn, what);
  if (sale && !isOnScreen()) return close(sale.id).then(() => ({outcome: 'nothing'}));
  const ended = ending || await askForTokens(sale, route, body, isOnScreen);
  return {...ended, wasSlow: performance.now() - askedAt > SLOW_MS};
}
