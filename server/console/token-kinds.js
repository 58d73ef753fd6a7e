// The kinds of token that the Issue page offers. Each has its fields, and reads their values into the body of its
// route. Its `question` is given that body and the meter's key. It may give a question and its reasons, and the
// token is then issued only once that is confirmed.

import {
  MONEY_DECIMALS, SERVICES, UNIT_DECIMALS, creditText, currencyName, decimalOf, saleText, serviceName, transferUnitsIn,
} from './amounts.js';
import {call} from './api.js';
import {count, h} from './dom.js';
import {keyInWords} from './entries.js';
import {check, choice, field, row, whole} from './forms.js';
import {goesByRecord, meterIn} from './meter-fields.js';

const LARGE_IN_UNITS = 1000;
const LARGE_IN_CURRENCY = 10000;
/** IEC 62055-41 6.3.6.2, in tenths of a unit or in watts. */
const MOST_EXACT = 16383;
const MOST_IN_A_TOKEN = 18201624;
const FEWEST_USEFUL_WATTS = 100;
const ALL_REGISTERS = 65535;
const FIRST_PREPAYMENT_FLAG = 6;

function credit(subclass) {
  const isMoney = subclass >= 4;
  const [service, unit] = SERVICES[subclass % 4];
  const [decimals, large] = isMoney ? [MONEY_DECIMALS, LARGE_IN_CURRENCY] : [UNIT_DECIMALS, LARGE_IN_UNITS];
  const inWords = (units) => creditText(subclass, decimalOf(units, decimals).replace(/\.0+$/, ''));
  return {
    title: service + (isMoney ? ', in currency' : ''), needs: 'issueCredit', route: 'credit',
    fields: () => [
      field(`Amount (${isMoney ? currencyName() : unit})`, 'amount', {required: true, inputmode: 'decimal'}),
      isMoney && h('p.hint', 'A token holds only four or five digits of it, so it may be rounded up a little.'),
      check('No automatic key change', 'keepsKey')],
    read({amount, keepsKey}) {
      const transferAmount = transferUnitsIn(amount, decimals, 'Amount');
      if (transferAmount === 0) throw new Error('“Amount” is 0, so the token would give nothing.');
      if (!isMoney && transferAmount > MOST_IN_A_TOKEN) {
        throw new Error(`“Amount” is more than a token holds, which is ${inWords(MOST_IN_A_TOKEN)}.`);
      }
      return {subclass, transferAmount, ...keepsKey && {autoKeyChange: false}};
    },
    what: ({transferAmount}) => saleText(subclass, decimalOf(transferAmount, decimals)),
    question: ({transferAmount}) => transferAmount >= large * 10 ** decimals && [`Issue ${inWords(transferAmount)}?`,
      (isMoney || transferAmount > MOST_EXACT) && 'A token holds few digits, so it may round this up a little.'],
  };
}

const engineering = (title, route, fields, read) => ({title, needs: 'issueManagement', route, fields, read});

const management = (title, subclass, fields = () => []) =>
  engineering(title, 'management', fields, ({amount = 0}) => ({subclass, transferAmount: Number(amount)}));

const serviceOptions = SERVICES.map(([name], index) => [index, name]);

const limit = (title, subclass, limited) => ({
  ...management(title, subclass, () => whole('Limit (watts)', 'amount', {required: true})),
  question: ({transferAmount: watts}) => watts < FEWEST_USEFUL_WATTS && ['Cut this customer off?',
    `With ${limited} limited to ${count(watts)} W, the meter may switch off under any load. 0 does not mean no limit.`],
});

function readKeyChange(values) {
  const part = (to, present) => values[to] || !goesByRecord(values) ? Number(values[to] || values[present]) : undefined;
  return {
    meterConfig: {...meterIn(values), allowKrnUpdate: !values.toKrn},  // or a later key would override it
    newConfig: {toSgc: part('toSgc', 'sgc'), toKrn: part('toKrn', 'krn'), toTi: part('toTi', 'ti')},
  };
}

/** Only the server knows which key is the latest. */
async function askIfKeyStays(body, key) {
  const {newConfig: to} = await call('POST', '/tokens/key-change', {...body, dryRun: true});
  return key && to.toSgc === key.sgc && to.toKrn === key.krn && to.toTi === key.ti && to.toKen === key.ken &&
    ['Issue a key change that changes nothing?', `The meter has key ${keyInWords(key)} already.`];
}

/** It goes by what the token does, whichever form made it. */
function askOfFlag({isFlag, index, value}) {
  const service = index - FIRST_PREPAYMENT_FLAG;
  if (!isFlag || value > 1) return false;
  if (!SERVICES[service]) return [`Set flag ${index} to ${value}?`, 'What that does is in the meter’s own manual.'];
  return value === 0 && ['Let this meter run without credit?', `This makes its ${serviceName(service)} postpaid.`];
}

const setControl = (title, fields, read) => ({...engineering(title, 'set-control', fields, read), question: askOfFlag});

const setting = (title, name, isFlag) => setControl(title,
  () => row(whole(name, 'index', {required: true}), whole('Value', 'value', {required: true})),
  ({index, value}) => ({isFlag, index: Number(index), value: Number(value)}));

export const KINDS = [
  ...Array.from({length: 2 * SERVICES.length}, (_, subclass) => credit(subclass)),
  {
    ...engineering('Key change', 'key-change', () => [
      row(whole('To supply group', 'toSgc'), whole('To key revision', 'toKrn'), whole('To tariff index', 'toTi')),
      h('p.muted', 'An empty group or tariff stays as it is. An empty revision means the group’s latest key.'),
    ], readKeyChange),
    question: askIfKeyStays,
  },
  management('Clear tamper', 5),
  {
    ...management('Clear credit', 1, () => choice('Register', 'amount', [[ALL_REGISTERS, 'All'], ...serviceOptions,
      ...SERVICES.map(([name], index) => [index + 4, name + ', in currency'])])),
    question: ({transferAmount: register}) => [register === ALL_REGISTERS ? 'Clear all of this meter’s credit?'
      : `Clear this meter’s ${serviceName(register % 4)} credit in ${SERVICES[register]?.[1] ?? 'currency'}?`],
  },
  limit('Limit power', 0, 'its power'),
  limit('Limit phase unbalance', 6, 'the unbalance of its phases'),
  setControl('Prepaid or postpaid',
    () => row(choice('Service', 'service', serviceOptions), choice('Mode', 'value', [[1, 'Prepaid'], [0, 'Postpaid']])),
    ({service, value}) => ({isFlag: true, index: FIRST_PREPAYMENT_FLAG + Number(service), value: Number(value)})),
  setting('Set a flag', 'Flag', true),
  setting('Set a control', 'Control', false),
  {
    ...engineering('Meter test', 'meter-test', () => [
      row(whole('Tests, a bit for each', 'control', {required: true}),
        whole('Subclass', 'subclass', {required: true, value: 0}), whole('Maker’s code', 'mfrcode')),
      h('p.muted', 'It needs no key. Subclasses 0 to 2 are for any meter, and 6 to 15 for one maker’s.'),
    ], ({subclass, control, mfrcode}) =>
      ({subclass: Number(subclass), control: Number(control), mfrcode: Number(mfrcode)})),
    needsNoMeter: true,
  },
  engineering('Key change from the factory’s key', 'ditk-change',
    () => h('p.muted', 'It puts a new meter on the key above, and needs a module with manufacturing firmware.'),
    () => ({})),
];
