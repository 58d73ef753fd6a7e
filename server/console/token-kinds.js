// The kinds of token that the Issue page offers. Each has its fields, and reads their values into the body of
// its route. One that has a `question` for those values is issued only once that is confirmed.

import {count, h} from './dom.js';
import {check, choice, field, row, whole} from './forms.js';
import {goesByRecord, meterIn} from './meter-fields.js';

const SERVICES = [['Electricity', 'kWh'], ['Water', 'kL'], ['Gas', 'm³'], ['Time', 'minutes']];
const LARGE_IN_UNITS = 1000;
const LARGE_IN_CURRENCY = 10000;
const ALL_REGISTERS = 65535;
const FIRST_PREPAYMENT_FLAG = 6;

/** The amount in transfer units, worked out on its digits so that nothing is rounded. */
function unitsIn(typed, decimals) {
  const [, units, fraction = ''] = typed.trim().match(/^(\d+)(?:[.,](\d+))?$/) || [];
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(typed.trim())) {
    throw new Error(`${typed} could be read in two ways. Type it without a thousands separator.`);
  }
  if (!units || fraction.replace(/0+$/, '').length > decimals) {
    throw new Error(`Give the amount as a number in steps of ${(10 ** -decimals).toFixed(decimals)}.`);
  }
  return Number(units + fraction.padEnd(decimals, '0').slice(0, decimals));
}

function credit(title, subclass, unit) {
  const [decimals, large] = subclass < 4 ? [1, LARGE_IN_UNITS] : [5, LARGE_IN_CURRENCY];
  return {
    title, needs: 'issueCredit', route: 'credit',
    fields: () => [field(`Amount (${unit})`, 'amount', {required: true, inputmode: 'decimal'}),
      check('No automatic key change', 'keepsKey')],
    read: ({amount, keepsKey}) =>
      ({subclass, transferAmount: unitsIn(amount, decimals), ...keepsKey && {autoKeyChange: false}}),
    question({amount}) {
      const given = unitsIn(amount, decimals) / 10 ** decimals;
      return given >= large && `Issue ${count(given)} ${subclass < 4 ? unit : 'in currency'}?`;
    },
  };
}

const engineering = (title, route, fields, read) => ({title, needs: 'issueManagement', route, fields, read});

const management = (title, subclass, fields = () => []) =>
  engineering(title, 'management', fields, ({amount = 0}) => ({subclass, transferAmount: Number(amount)}));

const serviceOptions = SERVICES.map(([name], index) => [index, name]);
const watts = () => whole('Limit (watts)', 'amount', {required: true});

function readKeyChange(values) {
  const part = (to, present) => values[to] || !goesByRecord(values) ? Number(values[to] || values[present]) : undefined;
  return {
    meterConfig: {...meterIn(values), allowKrnUpdate: !values.toKrn},  // or a later key would override it
    newConfig: {toSgc: part('toSgc', 'sgc'), toKrn: part('toKrn', 'krn'), toTi: part('toTi', 'ti')},
  };
}

const setting = (title, name, isFlag) => engineering(title, 'set-control',
  () => row(whole(name, 'index', {required: true}), whole('Value', 'value', {required: true})),
  ({index, value}) => ({isFlag, index: Number(index), value: Number(value)}));

export const KINDS = [
  ...SERVICES.map(([name, unit], index) => credit(name, index, unit)),
  ...SERVICES.map(([name], index) => credit(name + ', in currency', index + 4, 'currency')),
  engineering('Key change', 'key-change', () => [
    row(whole('To supply group', 'toSgc'), whole('To key revision', 'toKrn'), whole('To tariff index', 'toTi')),
    h('p.muted', 'An empty group or tariff stays as it is. An empty revision means the group’s latest key.'),
  ], readKeyChange),
  management('Clear tamper', 5),
  {
    ...management('Clear credit', 1, () => choice('Register', 'amount', [[ALL_REGISTERS, 'All'], ...serviceOptions,
      ...SERVICES.map(([name], index) => [index + 4, name + ', in currency'])])),
    question: ({amount}) => Number(amount) === ALL_REGISTERS ? 'Clear all of this meter’s credit?'
      : `Clear this meter’s ${SERVICES[amount % 4][0].toLowerCase()} credit?`,
  },
  management('Limit power', 0, watts),
  management('Limit phase unbalance', 6, watts),
  {
    ...engineering('Prepaid or postpaid', 'set-control',
      () => row(choice('Service', 'service', serviceOptions),
        choice('Mode', 'value', [[1, 'Prepaid'], [0, 'Postpaid']])),
      ({service, value}) => ({isFlag: true, index: FIRST_PREPAYMENT_FLAG + Number(service), value: Number(value)})),
    question: ({value}) => value === '0' && 'Let this meter run without credit?',
  },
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
