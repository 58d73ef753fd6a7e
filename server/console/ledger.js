import {send} from './api.js';
import {DAY_MS, badge, button, card, dialog, download, facts, fill, h, inFours, notice, time, ungrouped}
  from './dom.js';
import {field, form, row} from './forms.js';
import {paged} from './paging.js';
import {describe, receipt} from './receipt.js';

const OUTCOME_TONES = {issued: 'good', refused: 'plain'};

const tokensOf = (entry) => entry.tokens || (entry.meterTestToken && [entry.meterTestToken]);

function showEntry(entry) {
  dialog('Ledger entry', tokensOf(entry) ? receipt(entry, true) : entry.eMsgEn && notice('warn', entry.eMsgEn),
    h('div.screen', facts({Call: entry.call, Arguments: entry.arguments, Outcome: entry.outcome, Code: entry.eCode,
      Module: entry.moduleId, messageId: entry.messageId})));
}

const LEDGER_COLUMNS = {
  'Time (UTC)': (entry) => time(entry.at),
  'Meter': (entry) => entry.drn && h('span.whole', inFours(entry.drn)),
  'What': (entry) => tokensOf(entry) ? [...new Set(tokensOf(entry).map(describe))].join(', ') : entry.eCode,
  'User': (entry) => entry.user,
  'messageId': (entry) => h('small', entry.messageId),
  'Outcome': (entry) => badge(OUTCOME_TONES[entry.outcome] || 'warn', entry.outcome),
  '': (entry) => button(tokensOf(entry) ? 'Reprint' : 'Details', () => showEntry(entry)),
};

function searchIn({meter, messageId, user, from, to}) {
  const until = to && new Date(Date.parse(to) + DAY_MS).toISOString().slice(0, 10);
  const terms = {meter: ungrouped(meter), messageId, user: user.trim(), from, until};
  return Object.fromEntries(Object.entries(terms).filter(([, value]) => value));
}

export async function ledgerPage() {
  const search = (query) => paged('/ledger', query, LEDGER_COLUMNS, 'Nothing matches.');
  const results = card('', await search({}));
  const fields = row(field('Meter', 'meter', {inputmode: 'numeric'}), field('messageId', 'messageId'),
    field('User', 'user'), field('First day (UTC)', 'from', {type: 'date'}), field('Last day', 'to', {type: 'date'}));
  return [card('', form('Search', fields, async (values) => {
    if ('csv' in values) {
      const response = await send('GET', '/ledger.csv?' + new URLSearchParams(searchIn(values)));
      download('ledger.csv', await response.blob());
    } else {
      fill(results, await search(searchIn(values)));
    }
  }, h('button.quiet', {name: 'csv'}, 'Export CSV'))), results];
}
