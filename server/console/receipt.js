import {SERVICES, creditSubclass, moneyText, serviceName} from './amounts.js';
import {may, session} from './api.js';
import {button, facts, fill, h, inFours, notice} from './dom.js';
import {handOver} from './meter.js';
import {failure, tell} from './notices.js';

const isKeyChange = (token) => token.description.endsWith('DecoderKey');

function controlInWords(field) {
  const [control, flag] = [field >> 10, field >> 1 & 511];
  if (control < 63) return `Set control ${control} to ${field & 1023}`;
  const utility = serviceName(flag - 6);
  return utility ? `Make ${utility} ${field & 1 ? 'prepaid' : 'postpaid'}` : `Set flag ${flag} to ${field & 1}`;
}

const IN_WORDS = {
  SetMaximumPowerLimit: (watts) => `Limit power to ${watts} W`,
  SetMaxPhaseUnbalanceLmt: (watts) => `Limit phase unbalance to ${watts} W`,
  ClearTamperCondition: () => 'Clear the tamper alarm',
  ClearCredit: (register) => register > 7 ? 'Clear all credit'
    : `Clear the ${serviceName(register % 4)} credit${register > 3 ? ' in currency' : ''}`,
  SetControlElement: controlInWords,
  InitMeterTest: () => 'Meter test',
};

/** "Electricity 25.0 kWh", or "Clear all credit". */
export function describe(token) {
  if (isKeyChange(token)) return 'Key change';
  if (token.description in IN_WORDS) return IN_WORDS[token.description](token.transferAmount);
  const subclass = creditSubclass(token.description);
  if (subclass >= 4) return `${SERVICES[subclass % 4][0]} ${moneyText(token.scaledAmount)}`;
  const name = token.description.replace('Credit:', '').replace(/\B[A-Z]/g, (letter) => ' ' + letter.toLowerCase());
  return [name, token.scaledAmount, token.scaledUnitName].filter(Boolean).join(' ');
}

/** Which meters take a meter test token. */
export function metersFor({subclass, mfrcode}) {
  if (subclass >= 6) return `Those of maker ${String(mfrcode).padStart(mfrcode < 100 ? 2 : 4, '0')}`;
  return subclass <= 2 && mfrcode === 0 ? 'Any' : 'None';
}

/** For the operator, so it is not printed. */
const advice = (to, hasFollowed) => h('div.screen', notice(hasFollowed ? 'plain' : 'warn',
  h('strong', hasFollowed ? 'The meter’s record has followed. '
    : 'Update this meter’s record, or its next token will fail. '),
  `Its key changes${to.rollover ? ', with a rollover to a new base date,' : ''} to:`,
  facts({'Supply group': to.toSgc, 'Key revision': to.toKrn, 'Tariff index': to.toTi, 'Key expiry number': to.toKen,
    'IDRecord': inFours(to.idRecord)})));

const wordsOf = (slip) =>
  session.utility.languages.find(({tag}) => tag === slip.language) || session.utility.languages[0];

/** The server's slip, step by step. A token that the slip gives twice counts where it comes last. */
export function slipSteps(slip) {
  const {steps} = slip;
  const contents = ({text, tokens}, later) => {
    const digits = (token) =>
      h(later.some((step) => step.tokens.includes(token)) ? 'div.token-ahead' : 'div.token', inFours(token));
    if (tokens.length === 0) return h('p', text);
    const caption = text.replace(/\s*:$/, '');
    if (tokens.length === 1) return h('ol.alone', h('li', h('div.muted', caption), digits(tokens[0])));
    return [h('p', h('strong', text)),
      h('ol', tokens.map((token) => h('li', digits(token), h('div.muted', wordsOf(slip).keyChange))))];
  };
  return h('div.slip', {lang: slip.language}, steps.map((step, at) => at > 0 &&
    h(step.isFallback && !steps[at - 1].isFallback ? 'div.way-out' : 'div', contents(step, steps.slice(at + 1)))));
}

export const takeToMeter = (slip) => session.hasVirtualMeter && may('enterToken') &&
  button('Take to the meter', () => handOver(slip));

function languagePicker(slip, onchange) {
  const option = ({tag, name}) => h('option', {value: tag, selected: tag === slip.language}, name);
  return h('select', {'aria-label': 'Language of the slip', onchange}, session.utility.languages.map(option));
}

/** Of a reply or a reprint. `inLanguage` asks for the same again with these headers, if that can be done. */
export function receipt(reply, {isCopy, inLanguage}, holder = h('div')) {
  const {tokens: [first] = [], slip, messageId, hasRecordFollowed} = reply;
  const words = wordsOf(slip);
  const outcome = h('div.screen');
  const fail = (error) => tell(outcome, failure(error));
  function translate({target}) {
    inLanguage({'Accept-Language': target.value}).then((other) => receipt(other, {isCopy, inLanguage}, holder), fail);
    target.value = slip.language;
  }
  const copyForSms = () => navigator.clipboard.writeText(slip.shortText).then(
    () => tell(outcome, notice('plain', 'The short form is copied. Paste it into a text message.')), fail);
  return fill(holder,
    h('article.receipt', {lang: slip.language},
      slip.utility && h('p.utility', slip.utility),
      h('h2', isCopy ? words.copy : words.receipt),
      h('p', h('strong', slip.steps[0].text)),
      h('p', slip.issued),
      slipSteps(slip),
      slip.help && h('p', slip.help),
      h('p.muted', h('small', `${words.reference} ${messageId}`)),
      first?.newConfig && !isCopy && advice(first.newConfig, hasRecordFollowed)),
    h('div.actions.screen', button('Print', () => window.print()), button('Copy for SMS', copyForSms),
      takeToMeter(slip), inLanguage && languagePicker(slip, translate)),
    outcome);
}
