// The reply of GET /v1/reports/sales, in words and as a chart.

import {inThousands} from './amounts.js';
import {get, session, withQuery} from './api.js';
import {chart} from './chart.js';
import {count} from './dom.js';

const KIND_NAMES = {
  KeyChange: 'Key change',
  DitkChange: 'DITK change',
  InitMeterTest: 'Meter test',
  SetMaximumPowerLimit: 'Power limit',
  SetMaxPhaseUnbalanceLmt: 'Phase unbalance limit',
  ClearCredit: 'Clear credit',
  ClearTamperCondition: 'Clear tamper',
  SetTariffRate: 'Tariff rate',
  SetWaterMeterFactor: 'Water meter factor',
  SetControlElement: 'Set control',
};
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

export const getSales = (query) => get(withQuery('/reports/sales', query));

export const isCredit = (total) => 'amount' in total;

export const kindName = (kind) => KIND_NAMES[kind] || kind.replace('Credit:', '').replace('Currency', ', in money');

const unitName = (unit) => unit === 'currency' ? session.utility.currency : unit.replace('m3', 'm³');

/** It works on the digits, since an amount may have more than a number holds. */
export function amountText({amount, unit}) {
  const parts = [inThousands(amount), unitName(unit)];
  return (unit === 'currency' ? parts.reverse() : parts).join(' ').trim();
}

/** The same, with money rounded to two of its five decimals. */
export function roundedText({amount, unit}) {
  if (unit !== 'currency') return amountText({amount, unit});
  const hundredths = (BigInt(amount.replace(/\D/g, '')) + 500n) / 1000n;
  const sign = amount.startsWith('-') && hundredths > 0n ? '-' : '';
  return amountText({amount: sign + String(hundredths).padStart(3, '0').replace(/\d\d$/, '.$&'), unit});
}

export const salesText = (number) => `${count(number)} ${number === 1 ? 'sale' : 'sales'}`;

/** The day, such as 2026-03-02, or the month, such as 2026-03, that is so many after this one. */
export function periodAfter(period, steps) {
  const date = new Date(period);
  if (period.length > 7) date.setUTCDate(date.getUTCDate() + steps);
  else date.setUTCMonth(date.getUTCMonth() + steps);
  return date.toISOString().slice(0, period.length);
}

export const presentPeriod = (report) => report.by === 'day' ? report.today : report.today.slice(0, 7);

export function periodLabel(period) {
  const [year, month, day] = period.split('-').map(Number);
  return day ? `${day} ${MONTHS[month - 1]}` : `${MONTHS[month - 1]} ${year}`;
}

/** The last periods of a report that is split no further: a total's amounts, or without one the number of sales. */
export function salesChart(report, periods, total) {
  const column = (_, index) => {
    const period = periodAfter(presentPeriod(report), index + 1 - periods);
    const rows = report.rows.filter(
      (row) => row.period === period && (total ? row.kind === total.kind : isCredit(row)));
    const sales = rows.reduce((sum, row) => sum + row.count, 0);
    const amounts = total ? rows.map(amountText) : [];
    return {label: periodLabel(period), title: `${period}: ${[...amounts, salesText(sales)].join(', ')}`,
      values: [total && rows.length > 0 ? Number(rows[0].amount) : sales]};
  };
  const name = total ? kindName(total.kind) : 'Sales';
  return chart({
    columns: Array.from({length: periods}, column),
    series: [{name, style: 'issued'}],
    unit: total ? unitName(total.unit) || 'Money' : 'Sales',
    leastStep: total ? 0.01 : 1,
    caption: `${name} by the ${report.by}. The time zone is ${report.timeZone}.`,
  });
}
