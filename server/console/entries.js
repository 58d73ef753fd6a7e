// Ledger entries, as the ledger, a meter's history and a search show them.

import {address} from './address.js';
import {call} from './api.js';
import {badge, button, dialog, facts, failure, h, inFours, keyName, notice, time} from './dom.js';
import {describe, receipt} from './receipt.js';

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
  if (entry.outcome !== 'issued') return entry.eMsgEn || OUTCOMES[entry.outcome] || entry.outcome;
  if (entry.tokens) return [...new Set(entry.tokens.map(describe))].join(', ');
  const parts = [entry.newConfig && `Key change to ${destination(entry.newConfig)}`,
    entry.transfer && describe(entry.transfer)];
  return parts.filter(Boolean).join('; ') || 'Meter test';
}

async function showEntry(entry) {
  const contents = entry.outcome !== 'issued' ? notice('warn', inWords(entry))
    : await call('POST', '/reprints', {id: entry.id}).then((copy) => receipt(copy, {isCopy: true}), failure);
  dialog('Ledger entry', contents, h('div.screen', facts({Call: entry.call, Arguments: entry.arguments,
    Outcome: entry.outcome, Code: entry.eCode, Module: entry.moduleId, messageId: entry.messageId, Id: entry.id})));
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
