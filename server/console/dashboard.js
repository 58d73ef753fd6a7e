import {termsIn} from './address.js';
import {get, may, path, session} from './api.js';
import {CHART_HOURS, salesCard} from './dashboard-sales.js';
import {DAY_MS, badge, card, count, day, daysUntil, facts, failure, fill, h, keyName, notice, table} from './dom.js';

const REFRESH_MS = 15000;
const WEEK_HOURS = 168;
const KEY_NOTICE_DAYS = 90;
const HEALTH_TONES = {ready: 'good', joining: 'warn', absent: 'bad', faulty: 'bad'};

const sum = (totals, name) => totals.reduce((total, each) => total + each[name], 0);

/** When the licence ends, at the pace since the module's first vend of the past week, or a day if longer. */
function runsOut(module, totals) {
  if (module.transactionsLeft === 0) return 'It has run out';
  const own = totals.filter((total) => total.moduleId === module.moduleId && total.charged > 0);
  if (own.length === 0) return 'None used this week';
  const perDay = sum(own, 'charged') / Math.max(1, -daysUntil(own[0].hour));
  const days = module.transactionsLeft / perDay;
  const pace = `, at ${count(Math.ceil(perDay))} a day`;
  if (module.licenceExpires && daysUntil(module.licenceExpires) < days) return 'Not before it expires' + pace;
  if (days > 3650) return 'In over ten years' + pace;
  return ['About ', day(new Date(Date.now() + days * DAY_MS).toISOString()), pace];
}

function moduleCard(module, totals) {
  const isLicensed = 'transactionsLeft' in module;
  return card([module.name, ' ', badge(HEALTH_TONES[module.health], module.health)], facts({
    'Transactions left': isLicensed && count(module.transactionsLeft),
    'Runs out': isLicensed && totals && runsOut(module, totals),
    'Licence expires': day(module.licenceExpires),
    'Keys': module.keyCount,
    'Waiting': module.queueDepth,
    'Serial number': module.moduleId,
    'Link': module.link,
  }));
}

function alertsCard(status) {
  const alerts = [...status.alerts, ...status.modules.flatMap(
    (module) => module.alerts.map((alert) => ({...alert, module: module.name})))];
  return card('Alerts', alerts.length === 0 && h('p.muted', 'Nothing needs attention.'), alerts.map(
    (alert) => notice('warn', alert.module && h('strong', alert.module + ': '), alert.eMsgEn)));
}

async function expiringKeysCard(modules) {
  const lists = await Promise.all(modules.map(({name}) => get(path`/modules/${name}/keys`)));
  const keys = lists.flatMap((list) => list.keys.map((key) => ({...key, module: list.module})))
    .filter((key) => daysUntil(key.expires) < KEY_NOTICE_DAYS && !(key.isTestKey && daysUntil(key.expires) < 0))
    .sort((a, b) => a.expires.localeCompare(b.expires));
  const left = (days) => days < 0 ? badge('bad', 'expired') : badge('warn', `${Math.floor(days)} days`);
  return card('Keys near expiry', table(keys, {
    Key: keyName,
    Module: (key) => key.module,
    Expires: (key) => day(key.expires),
    Left: (key) => left(daysUntil(key.expires)),
  }, `No key expires in the next ${KEY_NOTICE_DAYS} days.`));
}

function tiles(status, totals) {
  const tile = (label, value) => h('div.card.tile', h('span.muted', label), h('strong', value));
  const today = totals && totals.filter((total) => daysUntil(total.hour) > -1);
  const licensed = status.modules.filter((module) => 'transactionsLeft' in module);
  return h('div.tiles',
    tile('Service', status.ready ? 'Ready' : badge('bad', 'Not ready')),
    licensed.length > 0 && tile('Transactions left', count(sum(licensed, 'transactionsLeft'))),
    today && [tile('Vends in 24 hours', count(sum(today, 'issued'))),
      tile('Refused in 24 hours', count(sum(today, 'refused')))]);
}

async function contents(terms) {
  const status = await get('/status');
  const seesMore = may('showTotals');
  // A limited user's totals are counted afresh, and tell nothing of the pace at which a licence is used.
  const isLimited = session.user.supplyGroups.length > 0;
  const hours = isLimited ? CHART_HOURS : WEEK_HOURS;
  // The totals need the database, and the rest matters most when that is down.
  const {totals, error} = seesMore ? await get('/totals?hours=' + hours).catch((error) => ({error})) : {};
  const noSales = (cause) => card('Sales', failure(cause));
  return [
    alertsCard(status),
    tiles(status, totals),
    seesMore && (totals ? await salesCard(terms, totals).catch(noSales) : noSales(error)),
    h('div.columns',
      h('div', status.modules.map((module) => moduleCard(module, !isLimited && totals))),
      h('div', may('listKeys') && await expiringKeysCard(status.modules).catch(failure))),
  ];
}

export async function dashboardPage(firstTerms) {
  let terms = firstTerms;
  const page = h('div', await contents(terms));
  const tabs = () => [...page.querySelectorAll('.tabs a')];
  async function redraw() {
    const asked = terms;
    const drawn = await contents(asked).catch(failure);
    if (asked !== terms) return;
    const focused = tabs().indexOf(document.activeElement);
    fill(page, drawn);
    tabs()[focused]?.focus({preventScroll: true});
  }
  async function refresh() {
    if (!page.isConnected) return;
    if (!document.hidden) await redraw();
    setTimeout(refresh, REFRESH_MS);
  }
  // Following a tab as a link would go back to the top of the page, and on a phone the chart is far below.
  page.addEventListener('click', (event) => {
    if (!tabs().includes(event.target) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    history.pushState(null, '', event.target.hash);
    terms = termsIn(event.target.hash.split('?')[1]);
    redraw();
  });
  setTimeout(refresh, REFRESH_MS);
  return page;
}
