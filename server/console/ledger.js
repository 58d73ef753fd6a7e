import {go} from './address.js';
import {save} from './api.js';
import {card, dayAfter, h, ungrouped} from './dom.js';
import {ENTRY_COLUMNS} from './entries.js';
import {choice, dayFields, field, form, row, whole} from './forms.js';
import {failureToLoad} from './notices.js';
import {pagedInAddress} from './paging.js';

const OUTCOMES = [['', 'Any'],
  ...['issued', 'refused', 'withheld', 'unknown', 'abandoned', 'pending'].map((outcome) => [outcome, outcome])];

const queryOf = ({meter = '', messageId, user = '', sgc = '', outcome, from, to}) =>
  ({meter: ungrouped(meter), messageId, user: user.trim(), sgc: sgc.trim(), outcome, from, until: to && dayAfter(to)});

const entries = async (terms) =>
  pagedInAddress('ledger', terms, '/ledger', queryOf(terms), ENTRY_COLUMNS, 'Nothing matches.');

const submit = (values) => 'csv' in values ? save('ledger.csv', '/ledger.csv', queryOf(values)) : go('ledger', values);

export async function ledgerPage(terms) {
  const fields = row(field('Meter', 'meter', {inputmode: 'numeric', value: terms.meter}),
    field('messageId', 'messageId', {value: terms.messageId}), field('User', 'user', {value: terms.user}),
    whole('Supply group', 'sgc', {value: terms.sgc}), choice('Outcome', 'outcome', OUTCOMES, terms.outcome),
    dayFields(terms));
  return [card('', form('Search', fields, submit, h('button.quiet', {name: 'csv'}, 'Export CSV'))),
    card('', await entries(terms).catch(failureToLoad))];
}
