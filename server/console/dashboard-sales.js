// The dashboard's card of sales. Its period and what it charts are terms of the URL.

import {address} from './address.js';
import {chart} from './chart.js';
import {card, count, h} from './dom.js';
import {getSales, isCredit, kindName, periodLabel, presentPeriod, roundedText, salesChart, salesText} from './sales.js';

export const CHART_HOURS = 48;
const HOUR_MS = 3600000;
const PERIODS = [
  {id: '48h', title: '48 hours', by: 'day', isHourly: true},
  {id: '7d', title: '7 days', last: 7, by: 'day'},
  {id: '30d', title: '30 days', last: 30, by: 'day'},
  {id: '90d', title: '90 days', last: 90, by: 'day'},
  {id: '12m', title: '12 months', last: 12, by: 'month'},
];
const USUAL_PERIOD = PERIODS[2];

const firstHour = () => Math.floor(Date.now() / HOUR_MS) - CHART_HOURS + 1;

/** From the totals of GET /v1/totals. */
function hourlyChart(totals) {
  const first = firstHour();
  const column = (_, index) => {
    const starts = (first + index) * HOUR_MS;
    const iso = new Date(starts).toISOString();
    const values = ['issued', 'refused'].map((name) =>
      totals.filter((total) => Date.parse(total.hour) === starts).reduce((sum, total) => sum + total[name], 0));
    const [day, hour] = [periodLabel(iso.slice(0, 10)), iso.slice(11, 16)];
    return {label: `${hour}\n${day}`, values,
      title: `${day} ${hour}: ${count(values[0])} issued, ${count(values[1])} refused`};
  };
  return chart({columns: Array.from({length: CHART_HOURS}, column), unit: 'Vends',
    series: [{name: 'Issued', style: 'issued'}, {name: 'Refused', style: 'refused'}],
    caption: 'Vends by the hour. Times are UTC.'});
}

/** `links` is a list of [text, terms, whether it is the chosen one]. */
const tabs = (label, links) => h('div.tabs', {role: 'group', 'aria-label': label}, links.map(
  ([text, terms, isChosen]) => h('a', {href: address('dashboard', terms), 'aria-current': isChosen && 'true'}, text)));

function amountTile(report, period, total) {
  const present = report.rows.find((row) => row.kind === total.kind && row.period === presentPeriod(report));
  const words = report.by === 'day' ? 'Today' : 'This month';
  return h('div.tile', h('span.muted', kindName(total.kind)), h('strong', roundedText(total)),
    h('span.muted', salesText(total.count), ` in ${period.title}`),
    h('span.muted', `${words}: ${present ? roundedText(present) : 'none'}`));
}

export async function salesCard(terms, hourlyTotals) {
  const period = PERIODS.find(({id}) => id === terms.period) || USUAL_PERIOD;
  const from = period.isHourly && new Date(firstHour() * HOUR_MS).toISOString().slice(0, 19) + 'Z';
  const report = await getSales({from, last: period.last, by: period.by, split: 'none'});
  const credits = report.totals.filter(isCredit);
  const shown = terms.show === 'count' ? null : credits.find(({kind}) => kind === terms.show) || credits[0];
  const kinds = credits.map((total) => [kindName(total.kind), {...terms, show: total.kind}, total === shown]);
  return card('',
    h('div.heading', h('h2', 'Sales'),
      tabs('Period', PERIODS.map((each) => [each.title, {...terms, period: each.id}, each === period]))),
    credits.length === 0 ? h('p.muted', 'No credit was sold in this period.')
      : h('div.amounts', credits.map((total) => amountTile(report, period, total))),
    period.isHourly ? hourlyChart(hourlyTotals) : [
      credits.length > 0 && tabs('Chart', [...kinds, ['Number of sales', {...terms, show: 'count'}, !shown]]),
      salesChart(report, period.last, shown)]);
}
