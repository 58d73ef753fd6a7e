// The search box, and the page of what it found. A token never goes into a URL, where the browser's history
// would keep it: its search ends at the sale.

import {address, go} from './address.js';
import {call, may} from './api.js';
import {card, dialog, failure, h, table, ungrouped} from './dom.js';
import {ENTRY_COLUMNS, meterLink} from './entries.js';
import {askAbout} from './help.js';

async function search(text) {
  if (!may('search')) return go('record', {drn: ungrouped(text)});
  if (!/^\d{19,22}$/.test(ungrouped(text))) return go('search', {q: text});
  const {entries: [entry]} = await call('POST', '/searches', {text});
  if (!entry) return askAbout(text);
  return entry.drn ? go('record', {drn: entry.drn, entry: entry.id}) : go('search', {q: entry.messageId});
}

export function searchBox(value) {
  const words = may('search') ? 'Find a meter, token or messageId' : 'Find a meter';
  const onkeydown = ({key, target}) => key === 'Enter' && target.value.trim() &&
    search(target.value.trim()).catch((error) => dialog('Search', failure(error)));
  return h('input', {type: 'search', placeholder: words, 'aria-label': words, autocomplete: 'off', value, onkeydown});
}

export async function searchPage({q = ''}) {
  const {drn, entries} = await call('POST', '/searches', {text: q});
  if (drn && entries.length === 0) {
    location.replace(address('record', {drn}));
    return [];
  }
  const hint = /^\d{11,13}$/.test(ungrouped(q)) ? ' If it is a meter’s number, a digit is wrong.' : '';
  return card('', drn && h('p', 'This is also the number of meter ', meterLink(drn), '.'),
    table(entries, ENTRY_COLUMNS, `No meter, token or messageId is “${q}”.${hint}`));
}
