// The parts of the dashboard that show the node's status. A reading has the `status`, or the `error` that came in
// its place, or neither while the first is awaited.

import {DAY_MS, badge, card, count, day, daysUntil, facts, h, notice} from './dom.js';
import {failureToLoad, loadingNotice} from './notices.js';
import {inPlainWords} from './wording.js';

const HEALTH_TONES = {ready: 'good', joining: 'warn', absent: 'bad', faulty: 'bad'};
/** The gravest first. */
const SEVERITIES = {critical: ['bad', 'Critical'], warning: ['warn', 'Warning'], notice: ['plain', 'Notice']};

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

export const moduleCards = ({status}, totals) => status && status.modules.map((module) => moduleCard(module, totals));

const alertsIn = (status) => [...status.alerts, ...status.modules.flatMap(
  (module) => module.alerts.map((alert) => ({...alert, module: module.name})))];

function serviceState(status) {
  if (!status.ready) return badge('bad', 'Not ready');
  const isGrave = alertsIn(status).some(({severity}) => severity === 'critical');
  return isGrave ? badge('bad', 'See the alerts') : 'Ready';
}

function alertNotice({severity, module, problem, action}) {
  const [tone, word] = SEVERITIES[severity];
  return notice(tone, h('strong', word, module && `, ${module}`, ': '), inPlainWords(problem),
    h('div.action', action));
}

export function alertsCard({status, error}, tryAgain) {
  if (error) {
    return card('Alerts', notice('bad', h('strong', 'Critical: '), 'The service’s state is not known.',
      h('div.action', 'Sales may have stopped. Check the node, its database, and the network from here to it.')),
    failureToLoad(error, tryAgain));
  }
  if (!status) return card('Alerts', loadingNotice());
  const rank = ({severity}) => Object.keys(SEVERITIES).indexOf(severity);
  const alerts = alertsIn(status).sort((a, b) => rank(a) - rank(b));
  if (!status.ready && !alerts.some(({action}) => action.startsWith('Sales have stopped'))) {
    alerts.unshift({severity: 'critical', problem: `Sales have stopped: ${status.whyNotReady}.`,
      action: 'They resume by themselves once that is mended.'});
  }
  return card('Alerts', alerts.length === 0 && h('p.muted', 'Nothing needs attention.'), alerts.map(alertNotice));
}

export function tiles({status, error}, totals) {
  const tile = (label, value) => h('div.card.tile', h('span.muted', label), h('strong', value));
  if (!status) return error && h('div.tiles', tile('Service', badge('bad', 'No answer')));
  const today = totals && totals.filter((total) => daysUntil(total.hour) > -1);
  const licensed = status.modules.filter((module) => 'transactionsLeft' in module);
  return h('div.tiles',
    tile('Service', serviceState(status)),
    licensed.length > 0 && tile('Transactions left', count(sum(licensed, 'transactionsLeft'))),
    today && [tile('Vends in 24 hours', count(sum(today, 'issued'))),
      tile('Refused in 24 hours', count(sum(today, 'refused')))]);
}
