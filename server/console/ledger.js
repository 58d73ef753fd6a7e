import {address, go} from './address.js';
import {save} from './api.js';
import {card, dayAfter, h, notice, sgcText, time, ungrouped} from './dom.js';
import {ENTRY_COLUMNS} from './entries.js';
import {choice, dayFields, field, form, row, whole, zoneField} from './forms.js';
import {failureToLoad} from './notices.js';
import {pagedInAddress} from './paging.js';
import {purposeFilter} from './purposes.js';
import {kindName} from './sales.js';

const OUTCOMES = [['', 'Any'],
  ...['issued', 'refused', 'withheld', 'unknown', 'abandoned', 'pending'].map((outcome) => [outcome, outcome])];

/** The terms that only a report's figure gives, each with its words. */
const OF_FIGURE = {
  kind: kindName,
  finalSgc: (sgc) => `in supply group ${sgcText(sgc)}`,
  only: (only) => only === 'voided' ? 'voided in this period' : 'given to their meter before',
};

const queryOf = ({meter = '', messageId, reference = '', user = '', sgc = '', timeZone = '', from, to, ...rest}) => ({
  meter: ungrouped(meter), messageId, reference: reference.trim(), user: user.trim(), sgc: sgc.trim(),
  timeZone: timeZone.trim(), from, until: to && dayAfter(to),
  ...Object.fromEntries(['outcome', 'purpose', ...Object.keys(OF_FIGURE)].map((name) => [name, rest[name]])),
});

async function entries(terms) {
  const [, ...others] = Object.entries(ENTRY_COLUMNS);
  const columns = {[`Time (${terms.timeZone || 'UTC'})`]: (entry) => time(entry.at), ...Object.fromEntries(others)};
  return pagedInAddress('ledger', terms, '/ledger', queryOf(terms), columns, 'Nothing matches.');
}

function figureTerms(terms) {
  const names = Object.keys(OF_FIGURE).filter((name) => terms[name]);
  const without = {...terms, before: undefined, ...Object.fromEntries(names.map((name) => [name, undefined]))};
  return names.length > 0 && notice('plain',
    names.map((name) => h('input', {type: 'hidden', name, value: terms[name]})),
    `Only the entries behind a report’s figure: ${names.map((name) => OF_FIGURE[name](terms[name])).join(', ')}. `,
    h('a', {href: address('ledger', without)}, 'Show the others too'));
}

const submit = (values) => 'csv' in values ? save('ledger.csv', '/ledger.csv', queryOf(values)) : go('ledger', values);

export async function ledgerPage(terms) {
  const fields = [
    row(field('Meter', 'meter', {inputmode: 'numeric', value: terms.meter}),
      field('messageId', 'messageId', {value: terms.messageId}),
      field('Reference', 'reference', {value: terms.reference}),
      field('User', 'user', {value: terms.user}), whole('Supply group', 'sgc', {value: terms.sgc})),
    row(choice('Outcome', 'outcome', OUTCOMES, terms.outcome), purposeFilter(terms),
      dayFields(terms, terms.timeZone ? 'First day' : undefined), zoneField(terms, 'UTC')),
    figureTerms(terms)];
  return [card('', form('Search', fields, submit, h('button.quiet', {name: 'csv'}, 'Export CSV'))),
    card('', await entries(terms).catch(failureToLoad))];
}
