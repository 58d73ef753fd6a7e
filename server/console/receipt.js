import {may, session} from './api.js';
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

/** For the operator, so it is not printed. */
const advice = (to, isByRecord) => h('div.screen', notice(isByRecord ? 'plain' : 'warn',
  h('strong', isByRecord ? 'The meter’s record has followed. '
    : 'Update this meter’s record, or its next token will fail. '),
  `Its key changes${to.rollover ? ', with a rollover to a new base date,' : ''} to:`,
  facts({'Supply group': to.toSgc, 'Key revision': to.toKrn, 'Tariff index': to.toTi, 'Key expiry number': to.toKen,
    'IDRecord': inFours(to.idRecord)})));

export const tokenList = (tokens) => h(tokens.length > 1 ? 'ol' : 'ul', tokens.map(
  (token) => h('li', h('div.token', inFours(token.tokenDec)), h('div.muted', describe(token)))));

export const takeToMeter = (tokens) => session.hasVirtualMeter && may('enterToken') &&
  button('Take to the meter', () => handOver(tokens));

/** Of a reply or a reprint. The API gives the tokens in the order in which the meter needs them. */
export function receipt({tokens, meterTestToken, pendingKeyChange = [], messageId, at}, {isCopy, isByRecord} = {}) {
  const own = tokens || [meterTestToken];
  const all = [...pendingKeyChange, ...own];
  return [
    h('article.receipt',
      h('h2', isCopy ? 'Receipt (copy)' : 'Receipt'),
      facts({Meter: tokens ? inFours(own[0].drn) : metersFor(own[0]),
        Issued: at && [time(at), ' UTC'], Reference: messageId}),
      all.length > 1 && h('p', h('strong', `Enter all ${all.length} tokens, in this order.`),
        pendingKeyChange.length > 0 &&
          ` If the meter rejects the first ${pendingKeyChange.length}, it has had them already: go on.`),
      tokenList(all),
      own[0].newConfig && !isCopy && advice(own[0].newConfig, isByRecord)),
    h('div.actions.screen', button('Print', () => window.print()), takeToMeter(all)),
  ];
}
