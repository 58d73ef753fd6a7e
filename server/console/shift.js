// The cashier's own recent sales, and the total of the shift.

import {creditSubclass, saleText} from './amounts.js';
import {get, session, withQuery} from './api.js';
import {button, h, inFours} from './dom.js';
import {inWords, showReprint, unusualBadge} from './entries.js';
import {field} from './forms.js';
import {localTime, timeOfSale} from './local-time.js';
import {part} from './notices.js';
import {purposeInWords} from './purposes.js';
import {isCredit, kindName, roundedText, salesText} from './sales.js';

const SALES_AT_ONCE = 10;

function item(entry) {
  const subclass = entry.transfer ? creditSubclass(entry.transfer.description) : -1;
  const words = subclass < 0 ? inWords(entry)
    : saleText(subclass, entry.transfer.scaledAmount) + purposeInWords(entry.purpose) +
      (entry.newConfig ? ', with a key change' : '');
  return h('li', h('div', h('div.muted', timeOfSale(entry.at), entry.drn && `, meter ${inFours(entry.drn)} `,
    unusualBadge(entry)), words),
  entry.outcome === 'issued' && button('Reprint', () => showReprint('/till/reprints', entry)));
}

const tile = (total) => h('div.tile', h('span.muted', kindName(total.kind), purposeInWords(total.purpose)),
  h('strong', roundedText(total)), h('span.muted', salesText(total.count)),
  total.net !== total.amount && h('span.muted', `Net: ${roundedText({...total, amount: total.net})}`));

/** Returns the card as `node`, and `load()`, which brings it up to date. */
export function shiftCard() {
  const store = 'shiftBegan:' + session.user.name;
  const began = field('Shift began', 'began', {type: 'datetime-local', value: sessionStorage.getItem(store)});
  const input = began.querySelector('input');
  let before;

  const totals = part(async () => {
    const from = sessionStorage.getItem(store);
    const shift = await get(withQuery('/till/shift', {from, byPurpose: true}));
    if (!from) input.value = localTime(shift.from);
    const credits = shift.totals.filter(isCredit);
    return credits.length === 0 ? h('p.muted', 'You have sold no credit since then.')
      : [h('div.amounts', credits.map(tile)), h('p.hint', 'This is what the tokens carry, after any rounding up.')];
  });
  input.addEventListener('change', () => {
    sessionStorage.setItem(store, input.value);
    totals.load();
  });

  const sales = part(async () => {
    const {entries, next} = await get(withQuery('/till/entries', {before, limit: SALES_AT_ONCE}));
    const turn = (text, to) => button(text, () => {
      before = to;
      sales.load();
    });
    return [entries.length > 0 ? h('ol.timeline', entries.map(item)) : h('p.muted', 'None in the past week.'),
      h('div.actions', before && turn('Newest'), next && turn('Older', next))];
  });

  return {
    node: h('div.columns', h('section.card.recent', h('h2', 'Your recent sales'), sales.node),
      h('section.card.shift', h('h2', `Your shift (${session.utility.timeZone})`), began, totals.node)),
    load() {
      before = undefined;
      return Promise.all([sales.load(), totals.load()]);
    },
  };
}
