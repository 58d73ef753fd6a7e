import {count, h} from './dom.js';

const HOURS = 48;
const HOUR_MS = 3600000;

function byHour(totals) {
  const first = Math.floor(Date.now() / HOUR_MS) - HOURS + 1;
  const hours = Array.from({length: HOURS}, (_, index) => ({
    label: new Date((first + index) * HOUR_MS).toISOString().slice(11, 16), issued: 0, refused: 0}));
  for (const total of totals) {
    const hour = hours[Math.floor(Date.parse(total.hour) / HOUR_MS) - first];
    if (!hour) continue;
    hour.issued += total.issued;
    hour.refused += total.refused;
  }
  return hours;
}

/** Stacked bars for the past two days, from the totals of GET /v1/totals. */
export function chart(totals) {
  const hours = byHour(totals);
  const most = Math.max(...hours.map((hour) => hour.issued + hour.refused));
  const bar = (hour, kind) => {
    const node = h('div.' + kind);
    node.style.height = hour[kind] ? `max(2px, ${100 * hour[kind] / most}%)` : 0;
    return node;
  };
  const column = (hour) => h('div',
    {title: `${hour.label}: ${count(hour.issued)} issued, ${count(hour.refused)} refused`},
    bar(hour, 'refused'), bar(hour, 'issued'));
  const summary = `The busiest of the past ${HOURS} hours had ${count(most)}.`;
  return h('figure',
    h('div.bars', {role: 'img', 'aria-label': summary}, hours.map(column)),
    h('div.axis.muted', hours.filter((_, index) => index % 8 === 0).map((hour) => h('span', hour.label))),
    h('figcaption.muted', h('i.issued'), 'Issued', h('i.refused'), `Refused. Times are UTC. ${summary}`));
}
