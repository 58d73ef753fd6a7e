// The part of the Issue page that says which meter is meant. It asks for the number, and shows the key in the
// meter's record. A key that is given by hand belongs to one number, and goes when that is changed.

import {call} from './api.js';
import {fill, h, notice, ungrouped} from './dom.js';
import {keyInWords} from './entries.js';
import {USUAL_KEY, keyFields, numberField} from './meter-fields.js';
import {inPlainWords} from './wording.js';

const NUMBER_DIGITS = [11, 13, 18];

export const isOtherKey = (one, other) => ['sgc', 'krn', 'ti', 'ea'].some((name) => one[name] !== other[name]);

export const wholeKeyInWords = (key) => `${keyInWords(key)}, algorithm ${String(key.ea).padStart(2, '0')}`;

function answerInWords({meterConfig, blockReason, refusal}, form) {
  if (refusal) return notice('warn', inPlainWords(refusal.eMsgEn, form));
  if (!meterConfig) return h('p.hint', 'This meter has no record, so its key must be given by hand.');
  return [h('p.hint', `Its record has key ${wholeKeyInWords(meterConfig)}.`),
    blockReason && notice('bad', h('strong', 'Blocked: '), blockReason)];
}

/** `meter` has what the fields start with. */
export function saleMeter(meter) {
  const number = numberField(meter.drn);
  const input = number.querySelector('input');
  const record = h('div.on-record', {'aria-live': 'polite'});
  const key = h('div', keyFields({...USUAL_KEY, ...meter}, true));
  const byHand = h('details', {open: 'sgc' in meter}, h('summary', 'Give the key by hand'), key);
  let keyOwner = meter.drn;
  let asked = {};

  /** Resolves to what the server knows of the number that is typed now. */
  function lookUp() {
    const typed = ungrouped(input.value);
    if (asked.typed === typed) return asked.answer;
    const mine = asked = {typed, answer: call('POST', '/till/lookups', {drn: typed})};
    mine.answer.then((found) => {
      mine.found = found;
      // The first 11 digits of a longer number are seldom a number themselves.
      if (asked !== mine || (found.refusal && document.activeElement === input)) return;
      fill(record, answerInWords(found, input.form));
      if (found.drn && !found.meterConfig) byHand.open = true;
    }, () => {
      if (asked === mine) asked = {};
    });
    return mine.answer;
  }

  function lookUpAnew() {
    asked = {};
    fill(record);
    if (NUMBER_DIGITS.includes(ungrouped(input.value).length)) lookUp();
  }

  function claimKey() {
    keyOwner = ungrouped(input.value);
  }

  key.addEventListener('input', claimKey);
  input.addEventListener('input', () => {
    if (keyOwner && keyOwner !== ungrouped(input.value)) {
      fill(key, keyFields(USUAL_KEY, true));
      keyOwner = null;
    }
    lookUpAnew();
  });
  input.addEventListener('blur', () => asked.found?.refusal && fill(record, answerInWords(asked.found, input.form)));
  input.addEventListener('spread', () => {
    byHand.open = true;
    claimKey();
    lookUpAnew();
  });
  lookUpAnew();

  return {
    node: h('fieldset.meter-fields', number, record, byHand),
    lookUpForSale() {
      claimKey();
      return lookUp();
    },
    /** For after a sale, which may have moved the record. */
    lookUpAnew,
  };
}
