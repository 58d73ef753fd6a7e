// A meter's page: its record, any pending key change, and what it was sold.

import {address, go, mayHaveToken} from './address.js';
import {call, get, may, path} from './api.js';
import {badge, button, card, count, dialog, facts, h, inFours, notice, sgcText, time, ungrouped} from './dom.js';
import {destination, entryButton, importedTable, inWords, keyInWords, unusualBadge} from './entries.js';
import {check, field, form} from './forms.js';
import {USUAL_KEY, meterFields, meterIn} from './meter-fields.js';
import {getPage} from './paging.js';
import {inPlainWords} from './wording.js';

export const recordTitle = ({drn = ''}) => mayHaveToken(drn) ? 'Meter' : `Meter ${inFours(ungrouped(drn))}`;

/** A dialog whose call changes the meter's record, and then shows its page anew. */
const change = (drn, title, verb, fields, request) => dialog(title, form(verb, fields, async (values) => {
  const reply = await call(...request(values));
  go('record', {drn: reply.drn || drn});
}));

/** Without a record, it adds one: for `drn`, or for the number that is typed. */
export function editRecord({drn, revision = 0, ...record}) {
  const held = record.meterConfig || {drn, ...USUAL_KEY, allowKrnUpdate: true};
  const meter = meterFields(held);
  meter.elements.drn.readOnly = revision > 0;
  const fields = [meter,
    check('Move it to the latest key when it is sold to', 'isAutomatic', {checked: held.allowKrnUpdate}),
    check('It takes a third key change token (algorithm 07)', 'allow3Kct', {checked: held.allow3Kct}),
    revision > 0 && h('p.muted', 'This corrects the record and issues nothing. To change the key in the meter, ',
      'issue a key change.')];
  change(drn, revision ? 'Correct the record' : 'Add a record', 'Save', fields, (values) => {
    const allowKrnUpdate = 'isAutomatic' in values;
    const meterConfig = {...held, ...meterIn(values), allowKrnUpdate, allow3Kct: 'allow3Kct' in values,
      allowKenUpdate: allowKrnUpdate === held.allowKrnUpdate ? held.allowKenUpdate : allowKrnUpdate};
    return ['PUT', path`/meters/${revision ? drn : meterConfig.drn}`, {meterConfig, revision}];
  });
}

function operations(record) {
  const {drn, isBlocked} = record;
  const ask = (text, title, verb, fields, request) => button(text, () => change(drn, title, verb, fields, request));
  return [button('Correct', () => editRecord(record)),
    isBlocked ? ask('Unblock', 'Lift the block?', 'Unblock the meter', [], () => ['DELETE', path`/meters/${drn}/block`])
      : ask('Block', 'Refuse all tokens for this meter?', 'Block the meter',
        field('Reason, which vendors are told', 'reason', {required: true, maxlength: 200, autofocus: true}),
        (values) => ['PUT', path`/meters/${drn}/block`, values]),
    ask('Delete', 'Delete this record?', 'Delete the record',
      [h('p', 'The meter can then not be sold to by its number, and any block ends. The ledger keeps its sales.'),
        record.isPending && notice('warn', 'Its pending key change is set aside with it.')],
      () => ['DELETE', path`/meters/${drn}`])];
}

const STATES = {pending: ['warn', 'pending'], lapsed: ['plain', 'presumed'], confirmed: ['good', 'confirmed']};

function changeItem({from, newConfig, at, state, isFromDitk, isSetAside, source}) {
  const start = isFromDitk ? 'the factory’s key' : keyInWords(from);
  return h('p', `From ${start} to ${destination(newConfig)}, issued `, time(at), ' UTC ',
    source && `by ${source} `, isSetAside ? badge('plain', 'set aside') : badge(...STATES[state]));
}

/** Confirm names the last change on the page, so that one which has come since stays pending. */
function keyChanges(drn, history = []) {
  if (history.length === 0) return false;
  const open = history.filter(({state, isSetAside}) => !isSetAside && state !== 'confirmed');
  const isPending = open.some(({state}) => state === 'pending');
  const confirm = () => change(drn, 'Has the meter taken its key change?', 'It has',
    h('p', `Later slips will no longer carry the tokens that bring it to ${destination(open.at(-1).newConfig)}.`),
    () => ['POST', path`/meters/${drn}/confirm-key-change`, {id: open.at(-1).id}]);
  const settled = open.length > 0 ? 'A key change was never confirmed' : 'Key changes';
  return card(isPending ? 'A key change is pending' : settled, history.map(changeItem),
    isPending && h('p.muted', 'Until it is confirmed or presumed, each slip carries its tokens again.'),
    open.length > 0 && may('confirmKeyChange') && h('div.actions', button('Confirm', confirm)));
}

function recordCard(record) {
  const {meterConfig: meter, lastDisagreement: last} = record;
  return card('Record',
    record.isBlocked && notice('bad', h('strong', 'Blocked: '), record.blockReason),
    record.warning && notice('warn', inPlainWords(record.warning)),
    record.disagreements > 0 && notice('warn', `Calls that named another key: ${count(record.disagreements)}. `,
      last ? [`The latest was by ${last.user} at `, time(last.at),
        ` UTC, with ${keyInWords(last.named)}, algorithm ${last.named.ea}.`]
        : 'The latest had a key of another supply group.'),
    facts({'Supply group': sgcText(meter.sgc), 'Key revision': meter.krn, 'Tariff index': meter.ti,
      'Algorithm': meter.ea === 7 ? '07 STA' : '11 MISTY1', 'Carrier type': meter.tct, 'Key expiry number': meter.ken,
      'Automatic key change': meter.allowKrnUpdate ? 'On' : 'Off', 'Changed': [time(record.changedAt), ' UTC']}),
    may('putMeter') && h('div.actions', operations(record)));
}

const noRecord = (drn) => card('No record', h('p.muted', 'Only a call that names its key can sell to this meter.'),
  may('putMeter') && h('div.actions', button('Add a record', () => editRecord({drn}))));

function timeline({entries, buttons}, terms) {
  const item = (entry) => h('li', {'aria-current': entry.id === terms.entry && 'true'},
    h('div', h('div.muted', time(entry.at), ` UTC, ${entry.user} `,
      unusualBadge(entry), ' ',
      entry.id === terms.entry && badge('good', 'has that token')),
    inWords(entry), entry.void && h('div.muted', `Voided: ${entry.void.reason}`)), entryButton(entry));
  return card('Sales', entries.length > 0 ? h('ol.timeline', entries.map(item))
    : h('p.muted', 'The ledger has nothing for this meter.'), buttons);
}

/** The page of sales that has the entry which a search found, however old that is. */
async function history(drn, terms) {
  const route = path`/meters/${drn}/history`;
  const page = await getPage('record', terms, route);
  if (!terms.entry || terms.before || page.entries.some(({id}) => id === terms.entry)) return page;
  return getPage('record', terms, route, {newest: terms.entry});
}

export async function recordPage(terms) {
  const drn = ungrouped(terms.drn || '');
  if (!drn) throw new Error('Search for a meter by its number.');
  const [record, past] = await Promise.all([
    get(path`/meters/${drn}`).catch((error) => error.code === 'EMeter.NotFound' ? null : Promise.reject(error)),
    may('showMeterHistory') && history(drn, terms)]);
  const links = h('p.links',
    may('diagnoseToken') && h('a', {href: address('help', {drn})}, 'Diagnose a rejected token'),
    record && may('issueCredit', 'issueManagement') && h('a', {href: address('issue', {drn})}, 'Issue a token'),
    may('showAudit') && h('a', {href: address('audit', {subject: record?.drn ?? drn})}, 'What was done to it'));
  return [links,
    h('div.columns', h('div', keyChanges(drn, (record || past).keyHistory),
      record ? recordCard(record) : noRecord(drn)), past && timeline(past, terms)),
    past.imported && card('Imported sales', importedTable(past.imported))];
}
