import {session} from './api.js';
import {button, facts, h, inFours, notice, time} from './dom.js';
import {handOver} from './meter.js';

const isKeyChange = (token) => token.description.endsWith('DecoderKey');

/** "Electricity 25.0 kWh", or "Set maximum power limit 5000 Watt". */
export function describe(token) {
  if (isKeyChange(token)) return 'Key change';
  const name = token.description.replace('Credit:', '').replace(/\B[A-Z]/g, (letter) => ' ' + letter.toLowerCase());
  return [name, token.scaledAmount, token.scaledUnitName].filter(Boolean).join(' ');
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
      facts({Meter: tokens ? inFours(all[0].drn) : 'Any', Issued: at && [time(at), ' UTC'], Reference: messageId}),
      all.length > 1 && h('p', h('strong', `Enter all ${all.length} tokens, in this order.`)),
      h(all.length > 1 ? 'ol' : 'ul', all.map(
        (token) => h('li', h('div.token', inFours(token.tokenDec)), h('div.muted', describe(token))))),
      all[0].newConfig && advice(all[0].newConfig)),
    h('div.actions.screen', button('Print', () => window.print()),
      session.hasVirtualMeter && button('Take to the meter', () => handOver(all))),
  ];
}
