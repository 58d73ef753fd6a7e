import {call, may, session} from './api.js';
import {button, card, confirmed, fill, h, inFours, notice, ungrouped} from './dom.js';
import {choice, form} from './forms.js';
import {USUAL_KEY, goesByRecord, meterFields, meterIn, usualMeter} from './meter-fields.js';
import {receipt} from './receipt.js';
import {KINDS} from './token-kinds.js';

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

  /** Resolves to nothing if it is a new sale, and `isWanted` then resolves to false. */
  async send(route, body, isWanted) {
    const sale = JSON.stringify([route, body]);
    if (this.answered.has(sale)) return this.answered.get(sale);
    if (!this.unanswered[sale] && !await isWanted()) return undefined;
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

function isWanted(kind, values) {
  const question = kind.question && kind.question(values);
  return !question || confirmed(question, 'Yes, issue it',
    h('p', `It is for meter ${inFours(ungrouped(values.drn))}. A token cannot be taken back.`));
}

export async function issuePage({drn}) {
  const kinds = KINDS.filter((kind) => may(kind.needs));
  const meter = meterFields(drn ? {drn, ...USUAL_KEY} : await usualMeter(), true);
  const details = h('div', kinds[0].fields());
  const result = h('div');
  const sales = new Sales(result);
  const picker = choice('Token', 'kind', kinds.map((kind, index) => [index, kind.title]));
  picker.addEventListener('change', ({target}) => {
    meter.hidden = meter.disabled = Boolean(kinds[target.value].needsNoMeter);
    fill(details, kinds[target.value].fields());
  });
  const sale = form('Issue', [meter, picker, details], async (values) => {
    const kind = kinds[values.kind];
    fill(result);
    const body = {...!kind.needsNoMeter && {meterConfig: meterIn(values)}, ...kind.read(values)};
    const reply = await sales.send(kind.route, body, () => isWanted(kind, values));
    if (!reply) return notice('plain', 'Nothing was issued.');
    fill(result, card('', receipt(reply, {isByRecord: goesByRecord(values)}))).scrollIntoView({block: 'nearest'});
    return notice('good', 'Issued. To sell the same again, press New sale first.');
  }, button('New sale', () => {
    sales.forget();
    [result, sale.querySelector('.outcome')].forEach((part) => fill(part));
    fill(details, kinds[sale.elements.kind.value].fields());
    sale.elements.drn.select();
  }));
  return h('div.columns', card('', sale), result);
}
