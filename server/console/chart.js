import {h} from './dom.js';

const MOST_DATES = 8;
const TICK_FORMAT = new Intl.NumberFormat('en', {notation: 'compact', maximumSignificantDigits: 3});
const HUGE_TICK_FORMAT = new Intl.NumberFormat('en', {notation: 'scientific'});

/** Round values from the highest down, which span all the given ones and zero. */
function ticksFor(values, leastStep) {
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const rough = Math.max((most - least) / 4, leastStep);
  const step = [1, 2, 5, 10].map((times) => times * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const bottom = Math.floor(least / step);
  const top = Math.max(Math.ceil(most / step), bottom + 1);
  return Array.from({length: top - bottom + 1}, (_, index) => (top - index) * step);
}

function styled(node, style) {
  Object.assign(node.style, style);
  return node;
}

/**
 * Stacked bars. A column is {label, title, values}, with a value for each of the `series`, which are
 * {name, style}. `unit` names the vertical axis, whose ticks are at least `leastStep` apart.
 */
export function chart({columns, series, unit, leastStep = 1, caption}) {
  const heightOf = ({values}) => values.reduce((sum, value) => sum + value, 0);
  const ticks = ticksFor(columns.map(heightOf), leastStep);
  const [top, bottom] = [ticks[0], ticks[ticks.length - 1]];
  const percent = (value) => `${100 * value / (top - bottom)}%`;
  const tickText = (tick) => (Math.abs(tick) < 1e15 ? TICK_FORMAT : HUGE_TICK_FORMAT).format(tick);
  const bar = (column) => {
    const height = heightOf(column);
    const parts = column.values.map((value, index) =>
      value !== 0 && styled(h('div.' + series[index].style), {flexGrow: value / height}));
    return h('div', {title: column.title}, height !== 0 && styled(h('div', parts),
      {bottom: percent(Math.min(height, 0) - bottom), height: `max(2px, ${percent(Math.abs(height))})`}));
  };
  // Dates are counted from the right, so that the present has one. A narrow screen drops every other.
  const stride = Math.ceil(columns.length / MOST_DATES);
  const date = ({label}, index) => {
    const place = (columns.length - 1 - index) / stride;
    return h('div', Number.isInteger(place) && h(place % 2 === 0 ? 'span' : 'span.minor', label));
  };
  return h('figure.chart',
    h('div.unit.muted', unit),
    h('div.ticks.muted', ticks.map((tick) => h('span', tickText(tick)))),
    h('div.plot', {role: 'img', 'aria-label': caption},
      h('div.rules', ticks.map((tick) => h(tick === 0 ? 'div.zero' : 'div'))), h('div.bars', columns.map(bar))),
    h('div.dates.muted', columns.map(date)),
    h('figcaption.muted', series.length > 1 && series.map(({name, style}) => h('span', h('i.' + style), name)),
      caption));
}
