// The virtual meter of `stsvend dev`.

import {currencyName} from './amounts.js';
import {call, get} from './api.js';
import {button, card, count, facts, fill, h, inFours, notice, ungrouped} from './dom.js';
import {check, field, form} from './forms.js';
import {meterFields, meterIn} from './meter-fields.js';

let waiting = [];

/** Opens the meter with a slip's tokens, each typed in and waiting for Enter in turn. */
export function handOver({steps}) {
  waiting = steps.flatMap((step) => step.tokens).map(inFours);
  location.hash = '#meter';
}

function keypad(input) {
  const edit = (change) => () => {
    input.value = inFours(change(ungrouped(input.value)).slice(0, 20));
  };
  const digit = (key) => button(key, edit((typed) => typed + key));
  return h('div.keypad', [...'123456789'].map(digit), button('Clear', edit(() => '')), digit('0'),
    button('Delete', edit((typed) => typed.slice(0, -1))));
}

/** What its display shows beside the credit. */
const states = ({tampered, powerLimit, unbalanceLimit, postpaid}) => [
  tampered && 'Tampered',
  powerLimit !== undefined && `Power limit ${count(powerLimit)} W${powerLimit === 0 ? ': cut off' : ''}`,
  unbalanceLimit !== undefined && `Phase unbalance limit ${count(unbalanceLimit)} W`,
  ...postpaid.map((service) => `${service} is postpaid`),
].filter(Boolean);

export async function meterPage() {
  const display = h('div.display');
  const plate = h('div');
  const show = (meter) => {
    const balance = ({name, amount, unit}) =>
      h('div', h('small', name.replace('Currency', '')), `${amount} ${unit.replace('currency', currencyName)}`);
    fill(display, meter.balances.map(balance), h('div.states', states(meter).map((state) => h('div', state))));
    fill(plate, facts({'Number': inFours(meter.drn), 'Holds': meter.key,
      'Tamper alarm': meter.tampered ? 'On' : 'Off',
      'Power limit': meter.powerLimit === undefined ? 'None' : `${count(meter.powerLimit)} W`,
      'Mode': meter.postpaid.length > 0 ? `Postpaid for ${meter.postpaid.join(', ').toLowerCase()}` : 'Prepaid'}));
    return meter;
  };
  const meter = show(await get('/virtual-meter'));
  const tokens = waiting.splice(0);
  const entry = field('Token', 'token', {required: true, inputmode: 'numeric', autofocus: true, value: tokens.shift()});
  const input = entry.querySelector('input');
  const face = form('Enter', [display, entry, keypad(input)], async ({token}) => {
    const reply = show(await call('POST', '/virtual-meter/tokens', {tokenDec: ungrouped(token)}));
    if (!reply.rejected && inFours(ungrouped(token)) === tokens.at(-1)) tokens.length = 0;  // the way out is not needed
    input.value = tokens.shift() || '';
    return notice(reply.rejected ? 'bad' : 'good', h('strong', reply.result + ': '), reply.display);
  });
  const fields = [meterFields(meter), check('Its keypad locks after rejections', 'lockout')];
  const install = form('Install', fields, async (values) => {
    show(await call('PUT', '/virtual-meter', {...meterIn(values), ken: undefined, lockout: 'lockout' in values}));
    return notice('good', 'A new meter is on the wall, with no credit.');
  });
  const tamper = form('Tamper with it', [], async () => {
    show(await call('POST', '/virtual-meter/tamper'));
    return notice('plain', 'A token of the kind Clear tamper ends the alarm.');
  });
  return h('div.columns', h('section.card.meter', face), h('div',
    card('This meter', plate, h('p.muted', 'It follows IEC 62055-41, and takes each token once. ',
      h('a', {href: '#issue'}, 'Issue one'), ' and key it in.'), tamper),
    card('Install another', install)));
}
