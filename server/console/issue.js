import {call, hasRole, session} from './api.js';
import {button, card, fill, h, notice} from './dom.js';
import {choice, field, form, row, whole} from './forms.js';
import {meterFields, meterIn, usualMeter} from './meter-fields.js';
import {receipt} from './receipt.js';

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

const credit = (title, subclass, unit) => ({
  title, roles: ['sell', 'vend'], route: 'credit',
  fields: () => field(`Amount (${unit})`, 'amount', {required: true, inputmode: 'decimal'}),
  read: ({amount}) => ({subclass, transferAmount: unitsIn(amount, subclass < 4 ? 1 : 5)}),
});

const management = (title, subclass, fields = () => []) => ({
  title, roles: ['engineer'], route: 'management', fields,
  read: ({amount = 0}) => ({subclass, transferAmount: Number(amount)}),
});

const SERVICES = [['Electricity', 'kWh'], ['Water', 'kL'], ['Gas', 'm³'], ['Time', 'minutes']];
const watts = () => whole('Limit (watts)', 'amount', {required: true});
const KINDS = [
  ...SERVICES.map(([name, unit], index) => credit(name, index, unit)),
  ...SERVICES.map(([name], index) => credit(name + ', in currency', index + 4, 'currency')),
  {
    title: 'Key change', roles: ['engineer'], route: 'key-change',
    fields: () => [
      row(whole('To supply group', 'toSgc'), whole('To key revision', 'toKrn'), whole('To tariff index', 'toTi')),
      h('p.muted', 'An empty group or tariff stays as it is. An empty revision means the group’s latest key.')],
    read: (values) => ({
      meterConfig: {...meterIn(values), allowKrnUpdate: !values.toKrn},  // or a later key would override it
      newConfig: {toSgc: Number(values.toSgc || values.sgc), toKrn: Number(values.toKrn || values.krn),
        toTi: Number(values.toTi || values.ti)},
    }),
  },
  management('Clear tamper', 5),
  management('Clear credit', 1, () => choice('Register', 'amount',
    [[65535, 'All'], ...SERVICES.map(([name], index) => [index, name])])),
  management('Limit power', 0, watts),
  management('Limit phase unbalance', 6, watts),
];

/**
 * A sale keeps its Idempotency-Key until "New sale", so sending it again only brings the same tokens back.
 * One whose receipt was never shown is also kept across a change of page, a reload or a new sign-in.
 */
class Sales {
  constructor(receiptHolder) {
    this.receiptHolder = receiptHolder;
    this.store = 'unanswered:' + session.user.name;
    this.unanswered = JSON.parse(sessionStorage.getItem(this.store)) || {};
    this.answered = new Map();
  }

  async send(route, body) {
    const sale = JSON.stringify([route, body]);
    if (this.answered.has(sale)) return this.answered.get(sale);
    const key = this.unanswered[sale] || 'console-' + crypto.randomUUID();
    this.note(sale, key);
    const reply = await call('POST', '/tokens/' + route, body, {'Idempotency-Key': key}).catch((error) => {
      if (error.code) throw error;
      throw new Error('No reply came. Press Issue again without changing anything: it cannot sell twice.');
    });
    if (this.receiptHolder.isConnected) this.note(sale, undefined);
    return this.answered.set(sale, {...reply, at: new Date().toISOString()}).get(sale);
  }

  forget() {
    this.answered.clear();
    this.unanswered = {};
    sessionStorage.removeItem(this.store);
  }

  note(sale, key) {
    this.unanswered[sale] = key;
    sessionStorage.setItem(this.store, JSON.stringify(this.unanswered));
  }
}

export async function issuePage() {
  const kinds = KINDS.filter((kind) => hasRole(...kind.roles));
  const details = h('div', kinds[0].fields());
  const result = h('div');
  const sales = new Sales(result);
  const picker = choice('Token', 'kind', kinds.map((kind, index) => [index, kind.title]));
  picker.addEventListener('change', (event) => fill(details, kinds[event.target.value].fields()));
  const sale = form('Issue', [meterFields(await usualMeter()), picker, details], async (values) => {
    const kind = kinds[values.kind];
    fill(result);
    const reply = await sales.send(kind.route, {meterConfig: meterIn(values), ...kind.read(values)});
    fill(result, card('', receipt(reply))).scrollIntoView({block: 'nearest'});
    return notice('good', 'Issued. To sell the same again, press New sale first.');
  }, button('New sale', () => {
    sales.forget();
    [result, sale.querySelector('.outcome')].forEach((part) => fill(part));
    fill(details, kinds[sale.elements.kind.value].fields());
    sale.elements.drn.select();
  }));
  return h('div.columns', card('', sale), result);
}
