// The counter: a sale's form, what came of it, the sales that were never answered, and the cashier's shift.

import {creditText, decimalOf, MONEY_DECIMALS, UNIT_DECIMALS} from './amounts.js';
import {call, get, session, withQuery} from './api.js';
import {button, card, count, fill, h, inFours, notice} from './dom.js';
import {timeOfSale} from './local-time.js';
import {failureToLoad, keepUp, tell} from './notices.js';
import {receipt} from './receipt.js';
import {saleForm} from './sale-form.js';
import {isOtherKey, wholeKeyInWords} from './sale-meter.js';
import {shiftCard} from './shift.js';
import {isForMeter, noteShown, settle, unansweredSales} from './till.js';
import {inPlainWords} from './wording.js';

const REFRESH_MS = 5000;

const whatAndWhose = (sale) => `${sale.what}, for meter ${inFours(sale.drn)}`;
const saleInWords = (sale) => `${timeOfSale(sale.openedAt)}: ${whatAndWhose(sale)}`;

/** Says so if the key that is given by hand now is not the one that the tokens were made for. */
function keyRemark({tokens}, body) {
  const isOther = body?.meterConfig.sgc !== undefined && tokens.every((token) => isOtherKey(token, body.meterConfig));
  return isOther && ` It is for key ${wholeKeyInWords(tokens[0])}, and not for the key that you gave now.`;
}

/** Explains a token that carries more than `body` asked for. */
function rounding({tokens = []}, body) {
  const token = tokens.at(-1);
  if (!token || !('transferAmount' in body) || token.transferAmount === body.transferAmount) return false;
  const asked = decimalOf(body.transferAmount, body.subclass < 4 ? UNIT_DECIMALS : MONEY_DECIMALS);
  const [wanted, carried] = token.tokenClass === 0
    ? [asked, token.scaledAmount].map((amount) => creditText(body.subclass, amount))
    : [body.transferAmount, token.transferAmount].map((watts) => `${count(watts)} W`);
  return `\nA token cannot carry exactly ${wanted}, so it is rounded up to ${carried}, in the customer’s favour.`;
}

/** Each begins by saying whether anything was sold. */
function endingInWords({outcome, sale, issued, error, isEarlier}, form, body) {
  const cause = error && [' ', inPlainWords(error.message, form),
    ['ESm', 'EService'].includes(error.code) && '\nIf this lasts, tell an operator.'];
  const before = isEarlier && body ? 'Nothing new was sold. ' : '';
  if (outcome === 'nothing') {
    return body ? notice('bad', h('strong', 'Nothing was sold.'), cause)
      : notice('plain', h('strong', 'Nothing was sold'), ` by the try of ${saleInWords(sale)}.`, cause,
        '\nIf it was tried again, that is among your recent sales.');
  }
  if (outcome === 'unknown') {
    return notice('bad', h('strong', before, 'It is not known yet whether this was sold'), ` at ${saleInWords(sale)}.`,
      error.code ? cause : ' No reply came.', ' It stays on this page until you find out, and cannot be sold twice.');
  }
  if (outcome === 'pruned') {
    return notice('warn', h('strong', before), `The ledger no longer says what came of ${saleInWords(sale)}.`);
  }
  if (issued.isReplay) {
    return notice('warn', h('strong', 'Nothing new was sold.'),
      ` ${issued.user} has issued this reference for this meter. These are its tokens. Take its money only once.`,
      issued.void && `\nThat sale was voided: ${issued.void.reason}\n${issued.void.warning}`);
  }
  if (!isEarlier) {
    return notice('good', h('strong', 'Issued.'), sale && ` ${whatAndWhose(sale)}.`, rounding(issued, body));
  }
  return notice('warn', h('strong', before, `This is the sale of ${saleInWords(sale)}.`), keyRemark(issued, body),
    ' Take its money only once. To make another, press New sale.');
}

export async function issuePage({drn}) {
  const virtualMeter = session.hasVirtualMeter ? await get('/virtual-meter') : {};
  const [formHolder, result, unanswered] = [h('div'), h('div'), h('div.screen')];
  const shift = shiftCard();
  let onShow = null;
  let listed = '';

  async function listUnanswered() {
    const {sales, error} = await unansweredSales();
    const state = JSON.stringify([sales, Boolean(error)]);
    if (state === listed) return;  // or the button would go from under a finger
    listed = state;
    const item = (sale) => h('li', h('div', saleInWords(sale),
      h('div.muted',
        sale.hasTokens ? 'It was sold, but its receipt may not have been seen.' : 'It may have been sold.')),
    button(sale.hasTokens ? 'Show its receipt' : 'Find out', () => findOut(sale)));
    fill(unanswered, (sales.length > 0 || error) && h('section.card.unanswered', h('h2', 'Unanswered sales'),
      h('ol.timeline', sales.map(item)), error && failureToLoad(error, listUnanswered)));
  }

  async function findOut(sale) {
    const holder = formHolder.querySelector('.outcome');
    if (holder.parentNode.hasAttribute('aria-busy')) return;
    holder.parentNode.setAttribute('aria-busy', 'true');
    counter.clear();
    const ending = await settle(sale);
    holder.parentNode.removeAttribute('aria-busy');
    if (holder.isConnected) tell(holder, counter.show({...ending, isEarlier: true}));
  }

  const counter = {
    isOnShow: (typed, what) => onShow?.sale && isForMeter(onShow.sale, typed) && onShow.sale.what === what,
    clear() {
      onShow = null;
      fill(result);
    },
    /** Shows any receipt, and returns what to say beneath the form. */
    show(ending, form, body) {
      if (ending.outcome === 'repeated') return endingInWords({...onShow, isEarlier: true}, form, body);
      counter.clear();
      if (ending.issued) {
        onShow = ending;
        const inLanguage = ending.sale && !ending.issued.isReplay &&
          ((headers) => call('GET', withQuery('/tokens', {messageId: ending.sale.id}), undefined, headers));
        tell(result, card('', receipt(ending.issued, {inLanguage})));
      }
      noteShown(ending, () => onShow === ending && page.isConnected);
      counter.refresh();
      return endingInWords(ending, form, body);
    },
    startAnew(kind) {
      counter.clear();
      fill(formHolder, saleForm(virtualMeter, kind, counter)).querySelector('input').select();
      listUnanswered();
    },
    refresh() {
      listUnanswered();
      shift.load();
    },
  };

  fill(formHolder, saleForm(drn ? {drn} : virtualMeter, 0, counter));
  const page = h('div', unanswered, h('div.columns', card('', formHolder), result), shift.node);
  keepUp(page, REFRESH_MS, listUnanswered);
  shift.load();
  await listUnanswered();
  return page;
}
