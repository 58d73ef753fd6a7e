// Ledger entries, as the ledger, a meter's history and a search show them.

import {address} from './address.js';
import {call} from './api.js';
import {badge, button, dialog, facts, h, inFours, keyName, notice, time} from './dom.js';
import {part} from './notices.js';
import {describe, receipt} from './receipt.js';
import {inPlainWords} from './wording.js';

const OUTCOME_TONES = {issued: 'good', refused: 'plain'};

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
  if (entry.tokens) return [...new Set(entry.tokens.map(describe))].join(', ');
  const parts = [entry.newConfig && `Key change to ${destination(entry.newConfig)}`,
    entry.transfer && describe(entry.transfer)];
  return parts.filter(Boolean).join('; ') || 'Meter test';
}

/** Opens a copy of an entry's receipt, from the route that may give it to this user. */
export function showReprint(route, {id}, ...below) {
  const inLanguage = (headers) => call('POST', route, {id}, headers);
  const copy = part(async () => receipt(await inLanguage(), {isCopy: true, inLanguage}));
  dialog('Ledger entry', copy.node, below);
  copy.load();
}

function showEntry(entry) {
  const details = h('div.screen', facts({Call: entry.call, Arguments: entry.arguments, Outcome: entry.outcome,
    Code: entry.eCode, Module: entry.moduleId, messageId: entry.messageId, Id: entry.id}));
  if (entry.outcome === 'issued') showReprint('/reprints', entry, details);
  else dialog('Ledger entry', notice('warn', inWords(entry)), details);
}

export const outcomeBadge = (entry) => badge(OUTCOME_TONES[entry.outcome] || 'warn', entry.outcome);

export const entryButton = (entry) =>
  button(entry.outcome === 'issued' ? 'Reprint' : 'Details', () => showEntry(entry));

export const ENTRY_COLUMNS = {
  'Time (UTC)': (entry) => time(entry.at),
  'Meter': (entry) => entry.drn && meterLink(entry.drn),
  'What': inWords,
  'User': (entry) => entry.user,
  'messageId': (entry) => h('small', entry.messageId),
  'Outcome': outcomeBadge,
  '': entryButton,
};
