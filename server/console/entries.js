// Ledger entries, as the ledger, a meter's history and a search show them.

import {address} from './address.js';
import {call} from './api.js';
import {badge, button, dialog, facts, h, inFours, keyName, notice, table, time} from './dom.js';
import {part} from './notices.js';
import {purposeInWords} from './purposes.js';
import {describe, receipt} from './receipt.js';
import {voidButton, voidNotice} from './voids.js';
import {inPlainWords} from './wording.js';

/** For an entry that has no message of its own. */
const OUTCOMES = {
  pending: 'The module has not answered yet.',
  abandoned: 'Its node stopped before any token was given out.',
};

export const meterLink = (drn) => h('a.whole', {href: address('record', {drn})}, inFours(drn));

export const keyInWords = (meter) => `${keyName(meter)} (tariff index ${meter.ti})`;

export const destination = (to) => keyInWords({sgc: to.toSgc, krn: to.toKrn, ti: to.toTi});

/** What an entry issued, or why it issued nothing. It may have its tokens, or only say what they carry. */
export function inWords(entry) {
  if (entry.outcome !== 'issued') return inPlainWords(entry.eMsgEn || OUTCOMES[entry.outcome] || entry.outcome);
  const parts = [entry.newConfig && `Key change to ${destination(entry.newConfig)}`,
    entry.transfer && describe(entry.transfer)];
  const words = entry.tokens ? [...new Set(entry.tokens.map(describe))].join(', ') : parts.filter(Boolean).join('; ');
  return (words || 'Meter test') + purposeInWords(entry.purpose);
}

export const importedInWords = ({transfer, purpose}) =>
  (transfer ? describe(transfer) : 'A token') + purposeInWords(purpose);

/** Sales that are not in the ledger: another system's, and those that a restore lost. */
export const importedTable = (sales) => table(sales, {
  'Time (UTC)': (sale) => time(sale.at),
  'Meter': (sale) => meterLink(sale.drn),
  'What': importedInWords,
  'Imported from': (sale) => sale.source,
});

/** Opens a copy of an entry's receipt, from the route that may give it to this user. */
export function showReprint(route, {id}, ...below) {
  const inLanguage = (headers) => call('POST', route, {id}, headers);
  const copy = part(async () => receipt(await inLanguage(), {isCopy: true, inLanguage}));
  dialog('Ledger entry', copy.node, below);
  copy.load();
}

function showEntry(entry) {
  const details = h('div.screen', voidNotice(entry),
    facts({Call: entry.call, Arguments: entry.arguments, Purpose: entry.purpose, Reference: entry.reference,
      Outcome: entry.outcome, Code: entry.eCode, Module: entry.moduleId, messageId: entry.messageId, Id: entry.id}),
    h('div.actions', voidButton(entry, inWords(entry) + (entry.drn ? `, for meter ${inFours(entry.drn)}.` : '.'))));
  if (entry.outcome === 'issued') showReprint('/reprints', entry, details);
  else dialog('Ledger entry', notice('warn', inWords(entry)), details);
}

/** Nothing for an entry that was issued and counts. */
export function unusualBadge(entry) {
  if (entry.void) return badge('warn', 'voided');
  if (entry.isRepeat) return badge('plain', 'repeat');
  return entry.outcome !== 'issued' && badge(entry.outcome === 'refused' ? 'plain' : 'warn', entry.outcome);
}

export const entryButton = (entry) =>
  button(entry.outcome === 'issued' ? 'Reprint' : 'Details', () => showEntry(entry));

export const ENTRY_COLUMNS = {
  'Time (UTC)': (entry) => time(entry.at),
  'Meter': (entry) => entry.drn && meterLink(entry.drn),
  'What': inWords,
  'User': (entry) => entry.user,
  'messageId': (entry) => h('small', entry.messageId),
  'Outcome': (entry) => unusualBadge(entry) || badge('good', 'issued'),
  '': entryButton,
};
