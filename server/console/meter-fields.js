// The part of a form that says which meter is meant.

import {call, get, session} from './api.js';
import {h, ungrouped} from './dom.js';
import {choice, field, row, whole} from './forms.js';
import {inPlainWords} from './wording.js';

const ID_RECORD_DIGITS = 35;
export const ALGORITHMS = [[11, '11 MISTY1'], [7, '07 STA']];
export const USUAL_KEY = {krn: 1, ti: 1, ea: 11};

/** In `stsvend dev`, forms start with the virtual meter. */
export const usualMeter = async () => session.hasVirtualMeter ? get('/virtual-meter') : USUAL_KEY;

/** Spreads an IDRecord that was typed as the meter's number over the other fields, and sends the event spread. */
async function spreadIdRecord({target: input}) {
  input.setCustomValidity('');
  const idRecord = ungrouped(input.value);
  if (idRecord.length !== ID_RECORD_DIGITS) return;
  try {
    for (const [name, value] of Object.entries(await call('POST', '/id-records/parse', {idRecord}))) {
      if (input.form.elements[name]) input.form.elements[name].value = value;
    }
    input.dispatchEvent(new Event('spread'));
  } catch (error) {
    input.setCustomValidity(inPlainWords(error.message));
    input.reportValidity();
  }
}

export const numberField = (value) =>
  field('Meter number or IDRecord', 'drn', {required: true, inputmode: 'numeric', value, oninput: spreadIdRecord});

/** With `mayGoByRecord`, the supply group may be left empty. */
export const keyFields = (meter, mayGoByRecord = false) => [
  row(whole('Supply group', 'sgc', {required: !mayGoByRecord, value: meter.sgc,
    placeholder: mayGoByRecord && 'By record'}),
    whole('Key revision', 'krn', {required: true, value: meter.krn}),
    whole('Tariff index', 'ti', {required: true, value: meter.ti}),
    choice('Algorithm', 'ea', ALGORITHMS, meter.ea)),
  mayGoByRecord && h('p.hint', 'Leave the supply group empty to go by the meter’s record.'),
  h('details.carrier', h('summary', 'Carrier and key expiry'), row(
    whole('Carrier type', 'tct', {required: true, value: meter.tct || 2}),
    whole('Key expiry number', 'ken', {required: true, value: meter.ken ?? 255})))];

export const meterFields = (meter, mayGoByRecord) =>
  h('fieldset.meter-fields', numberField(meter.drn), keyFields(meter, mayGoByRecord));

export const goesByRecord = (values) => values.sgc === '';

export const meterIn = (values) => ({
  drn: ungrouped(values.drn),
  ...!goesByRecord(values) &&
    Object.fromEntries(['ea', 'tct', 'sgc', 'krn', 'ti', 'ken'].map((name) => [name, Number(values[name])])),
});
