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

/** The server's slip, step by step. A token that the slip gives twice counts where it comes last. */
export function slipSteps({steps}) {
  const contents = ({text, tokens}, later) => {
    const digits = (token) =>
      h(later.some((step) => step.tokens.includes(token)) ? 'div.token-ahead' : 'div.token', inFours(token));
    if (tokens.length === 0) return h('p', text);
    if (tokens.length === 1) return h('ol.alone', h('li', h('div.muted', text.replace(/:$/, '')), digits(tokens[0])));
    return [h('p', h('strong', text)),
      h('ol', tokens.map((token) => h('li', digits(token), h('div.muted', 'Key change'))))];
  };
  return h('div.slip', steps.map((step, at) => at > 0 &&
    h(step.isFallback && !steps[at - 1].isFallback ? 'div.way-out' : 'div', contents(step, steps.slice(at + 1)))));
}

export const takeToMeter = (slip) => session.hasVirtualMeter && may('enterToken') &&
  button('Take to the meter', () => handOver(slip));

/** Of a reply or a reprint. The slip's first step names the meter, as the facts do here. */
export function receipt({tokens, meterTestToken, slip, messageId, at}, {isCopy, isByRecord} = {}) {
  const [first] = tokens || [meterTestToken];
  return [
    h('article.receipt',
      h('h2', isCopy ? 'Receipt (copy)' : 'Receipt'),
      facts({Meter: tokens ? inFours(first.drn) : metersFor(first),
        Issued: at && [time(at), ' UTC'], Reference: messageId}),
      slipSteps(slip),
      first.newConfig && !isCopy && advice(first.newConfig, isByRecord)),
    h('div.actions.screen', button('Print', () => window.print()), takeToMeter(slip)),
  ];
}
