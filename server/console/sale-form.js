// The form of one sale, with the questions that come before it.

import {call, may, session} from './api.js';
import {button, confirmed, fill, h, inFours, notice, ungrouped} from './dom.js';
import {choice, field, form, row} from './forms.js';
import {goesByRecord, meterIn} from './meter-fields.js';
import {PURPOSES, purposeChoice, purposeInWords} from './purposes.js';
import {isOtherKey, saleMeter, wholeKeyInWords} from './sale-meter.js';
import {failedEarly, sell} from './till.js';
import {KINDS} from './token-kinds.js';

/** For a kind that has no words of its own: its title, and what its fields show. */
function fieldsInWords(kind, holder) {
  const inWords = ({parentNode: label, selectedOptions, value}) =>
    `${label.firstChild.textContent.toLowerCase()} ${selectedOptions?.[0].text ?? value.trim()}`;
  const parts = [...holder.querySelectorAll('input, select')].filter(({value}) => value.trim()).map(inWords);
  return [kind.title, ...parts].join(', ').slice(0, 130);
}

/** Resolves to whether the cashier has agreed to all that needs asking. */
async function isWanted(kind, values, body, {meterConfig: record, refusal}) {
  const given = !goesByRecord(values) && body.meterConfig;
  const agrees = (question, ...reasons) => confirmed(question, 'Yes, issue it',
    reasons.map((each) => each && h('p', each)),
    h('p', `It is for meter ${inFours(ungrouped(values.drn))}. A token cannot be taken back.`));
  const isAgainstRecord = given &&
    (record ? isOtherKey(given, record) : refusal?.eCode === 'EAuthentication.Permission');
  if (isAgainstRecord && !await agrees('Sell against the meter’s record?',
    `Its record has ${record ? 'key ' + wholeKeyInWords(record) : 'a key of another supply group'}.`,
    `You gave key ${wholeKeyInWords(given)}.`,
    'Unless the record is wrong, the meter will reject the token.')) return false;
  const question = await kind.question?.(body, given || record);
  return !question || agrees(...question);
}

function bookFields() {
  const {purposes = Object.keys(PURPOSES), defaultPurpose = 'sale'} = session.user;
  return h('fieldset', row(field('Reference, if it has one', 'reference', {maxlength: 100}),
    purposeChoice('Purpose', 'purpose', purposes, defaultPurpose)));
}

/** A meter test is for any meter and costs nothing, so it may be sent again. */
const issueTest = (kind, body) => call('POST', '/tokens/' + kind.route, body).then(
  (issued) => ({outcome: 'issued', issued}), (error) => ({outcome: 'nothing', error}));

/**
 * `counter` is the page around it, with `isOnShow(drn, what)`, `clear()`, `show(ending, form, body)`, `startAnew()`
 * and `refresh()`.
 */
export function saleForm(firstMeter, firstKind, counter) {
  const kinds = KINDS.filter((kind) => may(kind.needs));
  const meter = saleMeter(firstMeter);
  const details = h('div', kinds[firstKind].fields());
  const book = bookFields();
  const picker = choice('Token', 'kind', kinds.map((kind, index) => [index, kind.title]), firstKind);
  picker.addEventListener('change', ({target}) => {
    for (const part of [meter.node, book]) part.hidden = part.disabled = Boolean(kinds[target.value].needsNoMeter);
    fill(details, kinds[target.value].fields());
  });

  /** Resolves to an ending, or to nothing if the cashier has drawn back. */
  async function issue(kind, values, body) {
    if (kind.needsNoMeter) return issueTest(kind, body);
    const what = (kind.what?.(body) ?? fieldsInWords(kind, details)) + purposeInWords(body.purpose);
    const {drn} = body.meterConfig;
    if (counter.isOnShow(drn, what)) return {outcome: 'repeated'};
    counter.clear();
    try {
      const known = await meter.lookUpForSale();
      if (!node.isConnected || !await isWanted(kind, values, body, known)) return undefined;
      return await sell({drn, what, route: kind.route, body}, () => node.isConnected).finally(meter.lookUpAnew);
    } catch (error) {
      return failedEarly(drn, error);
    }
  }

  async function submit(values) {
    const kind = kinds[values.kind];
    const body = {...!kind.needsNoMeter && {meterConfig: meterIn(values)}, ...kind.read(values),
      purpose: values.purpose, reference: values.reference?.trim() || undefined};
    const ending = await issue(kind, values, body);
    if (!node.isConnected) return counter.refresh();
    return ending ? counter.show(ending, node, body) : notice('plain', 'Nothing was issued.');
  }

  // The next customer most often buys the same kind of credit, and seldom needs an engineer's token.
  const startAnew = () => counter.startAnew(kinds[node.elements.kind.value].what ? node.elements.kind.value : 0);
  const node = form('Issue', [meter.node, picker, details, book], submit, button('New sale', startAnew));
  return node;
}
