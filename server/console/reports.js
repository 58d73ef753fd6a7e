import {address, go} from './address.js';
import {may, save} from './api.js';
import {card, count, h, notice, sgcText, table} from './dom.js';
import {check, choice, dayFields, field, form, row, trimmed, whole, zoneField} from './forms.js';
import {failureToLoad} from './notices.js';
import {PURPOSES, purposeFilter} from './purposes.js';
import {amountText, getSales, isCredit, kindName, periodAfter} from './sales.js';

const MOST_ROWS = 500;
const SPLITS = [['', 'User, group'], ['user', 'User'], ['sgc', 'Group'], ['none', 'Kind only'],
  ['purpose', 'Purpose'], ['user,purpose', 'User, purpose'], ['user,sgc,purpose', 'User, group, purpose']];

/** The page has the last day, `to`, where the API has the day after it. */
function queryOf({from, to, by, split, user, sgc, purpose, imported, timeZone}) {
  if (to && !/^\d{4}-\d\d-\d\d$/.test(to)) throw new Error('The last day must be a date such as 2026-03-31.');
  if (from && to && to < from) throw new Error('The last day is before the first.');
  return {from, until: to && periodAfter(to, 1), by, split, user, sgc, purpose, imported, timeZone};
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
  const fields = [
    row(dayFields(terms, 'First day'),
      field('User', 'user', {value: terms.user}), whole('Supply group', 'sgc', {value: terms.sgc}),
      purposeFilter(terms)),
    row(choice('By', 'by', [['', 'Day'], ['month', 'Month']], terms.by),
      choice('Split by', 'split', SPLITS, terms.split), zoneField(terms, usualZone)),
    check('Imported sales, in place of the ledger’s', 'imported', {value: 'true', checked: Boolean(terms.imported)}),
  ];
  const submit = (typed) =>
    'csv' in typed ? save('sales.csv', '/reports/sales.csv', queryOf(typed)) : go('reports', typed);
  return form('Show', fields, (values) => submit(trimmed(values)), h('button.quiet', {name: 'csv'}, 'Download CSV'));
}

/** The terms with which the ledger lists the entries of a row or a total. */
function ledgerTerms({period, kind, ...split}, terms, timeZone) {
  const days = period?.length === 7 ? monthOf(period) : {from: period, to: period};
  const [from, to] = ['from', 'to'].map((end) => [days[end], terms[end]].filter(Boolean).sort());
  return {from: from.at(-1), to: to[0], timeZone, kind, user: split.user ?? terms.user,
    finalSgc: String(split.sgc ?? terms.sgc ?? ''), purpose: split.purpose ?? terms.purpose};
}

/** The columns of figures. Those that lead to the net figure are there only if something was taken off. */
function figures({rows, timeZone}, terms) {
  const link = (total, text, only) => !may('searchLedger') || terms.imported ? text
    : h('a', {href: address('ledger', {...ledgerTerms(total, terms, timeZone), only})}, text);
  const amountOf = (total, name) => amountText({amount: total[name], unit: total.unit});
  const takenOff = (name, counted) => rows.some((each) => each[counted]) && ((total) => total[counted] ? link(total,
    isCredit(total) ? `${amountOf(total, name)} (${count(total[counted])})` : count(total[counted]), name) : '');
  const [voided, repeated] = [takenOff('voided', 'voids'), takenOff('repeated', 'repeats')];
  return Object.fromEntries(Object.entries({
    Kind: (total) => kindName(total.kind),
    Purpose: rows.some((each) => each.purpose) && ((total) => PURPOSES[total.purpose]),
    Count: (total) => link(total, count(total.count)),
    Amount: (total) => isCredit(total) && link(total, amountText(total)),
    Voided: voided,
    Repeated: repeated,
    Net: (voided || repeated) && ((total) => isCredit(total) && amountOf(total, 'net')),
  }).filter(([, cell]) => cell));
}

function results(report, terms) {
  const {rows, totals, by, timeZone} = report;
  if (rows.length === 0) return card('', h('p.muted', `Nothing was ${terms.imported ? 'imported' : 'issued'}.`));
  const columns = {[by === 'day' ? 'Day' : 'Month']: (each) => h('time', each.period)};
  if (rows.some((each) => 'user' in each)) columns[terms.imported ? 'Source' : 'User'] = (each) => each.user;
  if (rows.some((each) => 'sgc' in each)) columns['Supply group'] = (each) => 'sgc' in each && sgcText(each.sgc);
  const figured = figures(report, terms);
  return h('div.figures',
    card('Totals', table(totals, figured),
      figured.Voided && h('p.hint', 'A void counts in the period in which it was made. A voided token still works.'),
      figured.Repeated && h('p.hint', 'A meter takes a reserved token once, however often it is collected.')),
    card(`By the ${by}, in ${timeZone}`, table(rows.slice(0, MOST_ROWS), {...columns, ...figured}),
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
  return [may('showKeyChangeProgress') && h('p.links', h('a', {href: '#key-changes'}, 'Key change progress')),
    card('', shortcuts(terms, report.today), termsForm(terms, !terms.timeZone && report.timeZone)),
    results(report, terms)];
}
