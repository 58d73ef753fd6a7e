import {address, go} from './address.js';
import {save} from './api.js';
import {card, count, h, notice, sgcText, table} from './dom.js';
import {choice, dayFields, field, form, row, trimmed, whole} from './forms.js';
import {failureToLoad} from './notices.js';
import {amountText, getSales, isCredit, kindName, periodAfter} from './sales.js';

const MOST_ROWS = 500;
const SPLITS = [['', 'User, group'], ['user', 'User'], ['sgc', 'Group'], ['none', 'Kind only']];

/** The page has the last day, `to`, where the API has the day after it. */
function queryOf({from, to, by, split, user, sgc, timeZone}) {
  if (to && !/^\d{4}-\d\d-\d\d$/.test(to)) throw new Error('The last day must be a date such as 2026-03-31.');
  if (from && to && to < from) throw new Error('The last day is before the first.');
  return {from, until: to && periodAfter(to, 1), by, split, user, sgc, timeZone};
}

const monthOf = (month) => ({from: month + '-01', to: periodAfter(periodAfter(month, 1) + '-01', -1)});

function shortcuts(terms, today) {
  const [year, month] = [today.slice(0, 4), today.slice(0, 7)];
  const periods = {
    'Today': {from: today, to: today},
    'This month': monthOf(month),
    'Last month': monthOf(periodAfter(month, -1)),
    'This year': {from: year + '-01-01', to: year + '-12-31', by: 'month'},
  };
  const isChosen = ({from, to}) => from === terms.from && to === terms.to && 'true';
  return h('div.tabs', Object.entries(periods).map(([text, period]) =>
    h('a', {href: address('reports', {...terms, ...period}), 'aria-current': isChosen(period)}, text)));
}

function termsForm(terms, usualZone) {
  const zones = ['UTC', ...Intl.supportedValuesOf ? Intl.supportedValuesOf('timeZone') : []];
  const fields = [
    row(dayFields(terms, 'First day'),
      field('User', 'user', {value: terms.user}), whole('Supply group', 'sgc', {value: terms.sgc})),
    row(choice('By', 'by', [['', 'Day'], ['month', 'Month']], terms.by),
      choice('Split by', 'split', SPLITS, terms.split),
      field('Time zone', 'timeZone', {value: terms.timeZone, placeholder: usualZone, list: 'zones'})),
    h('datalist', {id: 'zones'}, zones.map((value) => h('option', {value}))),
  ];
  const submit = (typed) =>
    'csv' in typed ? save('sales.csv', '/reports/sales.csv', queryOf(typed)) : go('reports', typed);
  return form('Show', fields, (values) => submit(trimmed(values)), h('button.quiet', {name: 'csv'}, 'Download CSV'));
}

const FIGURES = {
  Kind: (total) => kindName(total.kind),
  Count: (total) => count(total.count),
  Amount: (total) => isCredit(total) && amountText(total),
};

function results({rows, totals, by, timeZone}) {
  if (rows.length === 0) return card('', h('p.muted', 'Nothing was issued.'));
  const columns = {[by === 'day' ? 'Day' : 'Month']: (each) => h('time', each.period)};
  if (rows.some((each) => 'user' in each)) columns.User = (each) => each.user;
  if (rows.some((each) => 'sgc' in each)) columns['Supply group'] = (each) => 'sgc' in each && sgcText(each.sgc);
  return h('div.figures', card('Totals', table(totals, FIGURES)),
    card(`By the ${by}, in ${timeZone}`, table(rows.slice(0, MOST_ROWS), {...columns, ...FIGURES}),
      rows.length > MOST_ROWS && notice('plain',
        `These are the first ${MOST_ROWS} of ${count(rows.length)} rows. The totals and the CSV have them all.`)));
}

/** Without dates it is the present month, which only the server knows, since it has the time zone. */
async function load(asked) {
  const terms = {...asked};
  if (!terms.from && !terms.to) {
    const {today} = await getSales({...queryOf(terms), last: 1, split: 'none'});
    Object.assign(terms, monthOf(today.slice(0, 7)));
  }
  return {terms, report: await getSales(queryOf(terms))};
}

export async function reportsPage(asked) {
  const {terms, report, error} = await load(asked).catch((error) => ({terms: asked, error}));
  if (error) return [card('', termsForm(terms), failureToLoad(error))];
  return [h('p.links', h('a', {href: '#key-changes'}, 'Key change progress')),
    card('', shortcuts(terms, report.today), termsForm(terms, !terms.timeZone && report.timeZone)),
    results(report)];
}
