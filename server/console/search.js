// The search box, and the page of what it found. It takes a whole message, and finds the tokens in it.

import {address, go} from './address.js';
import {call, may} from './api.js';
import {card, h, inFours, table, ungrouped} from './dom.js';
import {ENTRY_COLUMNS, importedTable, meterLink} from './entries.js';

function search(text) {
  if (may('search')) return go('search', {q: text});
  const [inMessage] = text.match(/(?<!\d)(\d{11}|\d{13})(?!\d)/) || [];
  return go('record', {drn: /\p{L}/u.test(text) && inMessage || ungrouped(text)});
}

export function searchBox(value) {
  const words = may('search') ? 'Find a meter, token or messageId' : 'Find a meter';
  const onkeydown = ({key, target}) => key === 'Enter' && target.value.trim() && search(target.value.trim());
  return h('input', {type: 'search', placeholder: words, 'aria-label': words, autocomplete: 'off', value, onkeydown});
}

/** The address of the one page that answers the search, if there is one. */
function onlyAnswer({drn, entries, findings = [], imported}, text) {
  if (findings.length > 1) return null;
  const [sale] = findings.length === 1 ? findings[0].entries : [];
  if (sale) return sale.drn && address('record', {drn: sale.drn, entry: sale.id});
  if (imported) return address('help', {drn: drn || imported[0].drn, token: text});
  if (entries.length > 0) return null;
  return findings.length === 1 ? address('help', {drn, token: text}) : drn && address('record', {drn});
}

const tokenCard = ({tokenDec, entries}, drn) => card(inFours(tokenDec), entries.length > 0
  ? table(entries, ENTRY_COLUMNS)
  : h('p', 'No sale has exactly this token. ', h('a', {href: address('help', {drn, token: tokenDec})}, 'Diagnose it')));

export async function searchPage({q = ''}) {
  if (!q) return card('', h('p.muted', 'Search again. A text that may have a token is forgotten on a reload.'));
  const found = await call('POST', '/searches', {text: q});
  const {drn, entries, findings = [], imported} = found;
  const next = onlyAnswer(found, q);
  if (next) {
    location.replace(next);
    return [];
  }
  if (findings.length > 1) {
    return [findings.map((finding) => tokenCard(finding, drn)),
      imported && card('Imported sales with these tokens', importedTable(imported))];
  }
  const hint = /^\d{11,13}$/.test(ungrouped(q)) ? ' If it is a meter’s number, a digit is wrong.' : '';
  return card('', drn && h('p', 'This is also the number of meter ', meterLink(drn), '.'),
    table(entries, ENTRY_COLUMNS, `No meter, token or messageId is “${q}”.${hint}`));
}
