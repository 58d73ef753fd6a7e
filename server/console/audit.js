import {address, go} from './address.js';
import {limitText} from './amounts.js';
import {card, dayAfter, h, time} from './dom.js';
import {choice, dayFields, field, form, row, trimmed} from './forms.js';
import {failureToLoad} from './notices.js';
import {pagedInAddress} from './paging.js';
import {recordChanges, recordInWords} from './record-words.js';
import {inPlainWords} from './wording.js';

const KINDS = [['', 'Changes and reads'], ['change', 'Changes'], ['read', 'Reads of tokens'], ['sign-in', 'Sign-ins'],
  ['all', 'Everything']];

/** The trail has a user's limits in transfer units, with or without the same in kWh or money. */
const withEverydayLimits = (detail) => inPlainWords(' ' + detail).trim().replace(
  /(?<=(?:^|; )(units|currency) per (?:token|day): )\d+(?=;|$)/g, (units, kind) => limitText(units, kind !== 'units'));

const changeLines = (changes, remarks) => [
  changes.length === 0 && h('div', 'Nothing got another value.'),
  changes.map(({setting, from, to}) => h('div', inPlainWords(`${setting}: from ${from} to ${to}`))),
  remarks.map((remark) => h('div.muted', remark))];

function detailOf({action, detail, changes}) {
  if (changes) return changeLines(changes, detail.match(/approved by \S+ in request \d+$/) || []);
  if (action === 'meter changed') {
    const [now, before, ...remarks] = detail.split('; ');
    return changeLines(recordChanges(before, now), remarks);
  }
  if (/^meter (added|deleted)$/.test(action)) return detail.replace(/ea=[^;]*/, recordInWords);
  return /^(user added|user changed|approval requested)$/.test(action) ? withEverydayLimits(detail) : detail;
}

function subjectOf({action, subject}) {
  const request = /^(approval|request) /.test(action) && subject.match(/^request (\d+)$/);
  return request ? h('a.whole', {href: address('approvals', {id: request[1]})}, subject)
    : h('a', {href: address('audit', {subject, kind: action.startsWith('sign') && 'all'})}, subject);
}

const columns = (terms) => ({
  'Time (UTC)': (entry) => time(entry.at),
  'Who': (entry) => h('a', {href: address('audit', {...terms, user: entry.actor, before: ''})}, entry.actor),
  'What': (entry) => entry.action,
  'Subject': subjectOf,
  'Detail': detailOf,
});

async function entries(terms) {
  const {kind, user, subject, from, to} = terms;
  const query = {kind, user, subject, from, until: to && dayAfter(to)};
  return pagedInAddress('audit', terms, '/audit', query, columns(terms), 'Nothing matches.');
}

export async function auditPage(terms) {
  const fields = row(h('div.double', choice('Show', 'kind', KINDS, terms.kind)),
    field('User who acted', 'user', {value: terms.user}),
    field('Subject', 'subject', {value: terms.subject, placeholder: 'A user or a meter'}), dayFields(terms));
  return [card('', form('Search', fields, (values) => go('audit', trimmed(values)))),
    card('', await entries(terms).catch(failureToLoad))];
}
