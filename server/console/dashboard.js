import {termsIn} from './address.js';
import {get, may, path, session} from './api.js';
import {alertsCard, moduleCards, tiles} from './dashboard-status.js';
import {CHART_HOURS, salesCard} from './dashboard-sales.js';
import {badge, card, day, daysUntil, fill, h, keyName, notice, table} from './dom.js';
import {keepUp, part, pause} from './notices.js';
import {unansweredSales} from './till.js';

const STATUS_EVERY_MS = 8000;
/** A node that waits for a silent module answers in five seconds. */
const STATUS_IS_LATE_MS = 7000;
const REST_EVERY_MS = 30000;
const FIRST_SHOWN_AFTER_MS = 3000;
const WEEK_HOURS = 168;
const KEY_NOTICE_DAYS = 90;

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

async function unansweredNotice() {
  const {sales} = await unansweredSales();
  return sales.length > 0 &&
    notice('warn', `Sales of yours that were never answered: ${sales.length}. `, h('a', {href: '#issue'}, 'See them'));
}

/** The status is read by itself: the totals need the database, and the status matters most when that is down. */
export async function dashboardPage(firstTerms) {
  // A limited user's totals are counted afresh, and tell nothing of the pace at which a licence is used.
  const isLimited = session.user.supplyGroups.length > 0;
  const [top, modules] = [h('div'), h('div')];
  let terms = firstTerms;
  let reading = {};
  let totals;

  function draw() {
    fill(top, alertsCard(reading, readStatus), tiles(reading, totals));
    fill(modules, moduleCards(reading, !isLimited && totals));
  }

  async function readStatus() {
    const show = (latest) => {
      reading = latest;
      draw();
    };
    const late = setTimeout(() => show({error: new Error('The server does not answer.')}), STATUS_IS_LATE_MS);
    show(await get('/status').then((status) => ({status}), (error) => ({error})));
    clearTimeout(late);
  }

  const sales = may('showTotals') && part(async () => {
    const read = await get('/totals?hours=' + (isLimited ? CHART_HOURS : WEEK_HOURS)).catch((error) => ({error}));
    totals = read.totals;
    draw();
    if (read.error) throw read.error;
    return salesCard(terms, totals);
  });
  const keys = may('listKeys') &&
    part(async () => expiringKeysCard((reading.status || await get('/status')).modules));
  const unanswered = may('openSale') && part(unansweredNotice);
  const parts = [unanswered, sales, keys].filter(Boolean);
  const page = h('div', unanswered && unanswered.node, top, sales && sales.node,
    h('div.columns', modules, keys && keys.node));

  const tabs = () => [...page.querySelectorAll('.tabs a')];
  async function load(...some) {
    const focused = tabs().indexOf(document.activeElement);
    await Promise.all(some.map((each) => each.load()));
    if (document.activeElement === document.body) tabs()[focused]?.focus({preventScroll: true});
  }
  // Following a tab as a link would go back to the top of the page, and on a phone the chart is far below.
  page.addEventListener('click', (event) => {
    if (!tabs().includes(event.target) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    history.pushState(null, '', event.target.hash);
    terms = termsIn(event.target.hash.split('?')[1]);
    load(sales);
  });

  draw();
  await Promise.race([readStatus().then(() => load(...parts)), pause(FIRST_SHOWN_AFTER_MS)]);
  keepUp(page, STATUS_EVERY_MS, readStatus);
  keepUp(page, REST_EVERY_MS, () => load(...parts));
  return page;
}
