import {session} from './api.js';
import {button, facts, h, inFours, notice, time} from './dom.js';
import {handOver} from './meter.js';

const isKeyChange = (token) => token.description.endsWith('DecoderKey');

const UTILITIES = ['electricity', 'water', 'gas', 'time'];

function controlInWords(field) {
  const [control, flag] = [field >> 10, field >> 1 & 511];
  if (control < 63) return `Set control ${control} to ${field & 1023}`;
  const utility = UTILITIES[flag - 6];
  return utility ? `Make ${utility} ${field & 1 ? 'prepaid' : 'postpaid'}` : `Set flag ${flag} to ${field & 1}`;
}

const IN_WORDS = {
  SetMaximumPowerLimit: (watts) => `Limit power to ${watts} W`,
  SetMaxPhaseUnbalanceLmt: (watts) => `Limit phase unbalance to ${watts} W`,
  ClearTamperCondition: () => 'Clear the tamper alarm',
  ClearCredit: (register) => register > 7 ? 'Clear all credit'
    : `Clear the ${UTILITIES[register % 4]} credit${register > 3 ? ' in currency' : ''}`,
  SetControlElement: controlInWords,
  InitMeterTest: () => 'Meter test',
};

/** "Electricity 25.0 kWh", or "Clear all credit". */
export function describe(token) {
  if (isKeyChange(token)) return 'Key change';
  if (token.description in IN_WORDS) return IN_WORDS[token.description](token.transferAmount);
  const name = token.description.replace('Credit:', '').replace(/\B[A-Z]/g, (letter) => ' ' + letter.toLowerCase());
  return [name, token.scaledAmount, token.scaledUnitName].filter(Boolean).join(' ');
}

/** Which meters take a meter test token. */
export function metersFor({subclass, mfrcode}) {
  if (subclass >= 6) return `Those of maker ${String(mfrcode).padStart(mfrcode < 100 ? 2 : 4, '0')}`;
  return subclass <= 2 && mfrcode === 0 ? 'Any' : 'None';
}

const advice = (to) => notice('warn',
  h('strong', 'Update this meter’s record, or its next token will fail. '),
  `Its key changes${to.rollover ? ', with a rollover to a new base date,' : ''} to:`,
  facts({'Supply group': to.toSgc, 'Key revision': to.toKrn, 'Tariff index': to.toTi, 'Key expiry number': to.toKen,
    'IDRecord': inFours(to.idRecord)}));

/** Of a reply or a ledger entry. The API gives the tokens in the order in which the meter needs them. */
export function receipt({tokens, meterTestToken, messageId, at}, isCopy = false) {
  const all = tokens || [meterTestToken];
  return [
    h('article.receipt',
      h('h2', isCopy ? 'Receipt (copy)' : 'Receipt'),
      facts({Meter: tokens ? inFours(all[0].drn) : metersFor(all[0]),
        Issued: at && [time(at), ' UTC'], Reference: messageId}),
      all.length > 1 && h('p', h('strong', `Enter all ${all.length} tokens, in this order.`)),
      h(all.length > 1 ? 'ol' : 'ul', all.map(
        (token) => h('li', h('div.token', inFours(token.tokenDec)), h('div.muted', describe(token))))),
      all[0].newConfig && advice(all[0].newConfig)),
    h('div.actions.screen', button('Print', () => window.print()),
      session.hasVirtualMeter && button('Take to the meter', () => handOver(all))),
  ];
}
