import {address, go} from './address.js';
import {card, dayAfter, failure, h, time} from './dom.js';
import {choice, dayFields, field, form, row} from './forms.js';
import {pagedInAddress} from './paging.js';

const KINDS = [['', 'Changes and reads'], ['change', 'Changes'], ['read', 'Reads of tokens'], ['sign-in', 'Sign-ins'],
  ['all', 'Everything']];

function subjectOf({action, subject}) {
  const request = /^(approval|request) /.test(action) && subject.match(/^request (\d+)$/);
  return request ? h('a.whole', {href: address('approvals', {id: request[1]})}, subject) : subject;
}

const columns = (terms) => ({
  'Time (UTC)': (entry) => time(entry.at),
  'Who': (entry) => h('a', {href: address('audit', {...terms, user: entry.actor, before: ''})}, entry.actor),
  'What': (entry) => entry.action,
  'Subject': subjectOf,
  'Detail': (entry) => entry.detail,
});

async function entries(terms) {
  const {kind, user, from, to} = terms;
  const query = {kind, user, from, until: to && dayAfter(to)};
  return pagedInAddress('audit', terms, '/audit', query, columns(terms), 'Nothing matches.');
}

export async function auditPage(terms) {
  const fields = row(h('div.double', choice('Show', 'kind', KINDS, terms.kind)),
    h('div.double', field('User', 'user', {value: terms.user})), dayFields(terms));
  return [card('', form('Search', fields, (values) => go('audit', {...values, user: values.user.trim()}))),
    card('', await entries(terms).catch(failure))];
}
