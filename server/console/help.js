// Why a meter rejected a token.

import {call} from './api.js';
import {card, facts, fill, h, inFours, notice, time, ungrouped} from './dom.js';
import {entryButton, importedInWords, inWords, meterLink} from './entries.js';
import {field, form} from './forms.js';
import {slipSteps, takeToMeter} from './receipt.js';

const FINDINGS = {
  'sold': ['good', 'Sold to this meter'],
  'imported': ['good', 'Sold to this meter, and imported'],
  'mistyped': ['warn', 'Mistyped'],
  'other-meter': ['warn', 'For another meter'],
  'meter-test': ['plain', 'A test token'],
  'never-sold': ['bad', 'Never sold here'],
  'pruned': ['plain', 'Older than the ledger'],
  'unknown': ['plain', 'Unknown'],
};

function finding({drn, finding: name, advice, sale, imported, slip, tokenDec: typed}) {
  const [tone, title] = FINDINGS[name];
  const sold = sale ? {...sale, what: inWords(sale)}
    : imported && {...imported, what: importedInWords(imported), user: imported.source};
  return h('section.card.finding', h('h2', title), notice(sale?.void ? 'warn' : tone, advice),
    slip && slipSteps(slip),
    facts({'Given': inFours(typed), 'Meter': meterLink(drn),
      'Sold for': sold && sold.drn !== drn && meterLink(sold.drn), 'Sale': sold?.what,
      'Time': sold && [time(sold.at), ' UTC'], 'Sold by': sold?.user, 'Reference': sold?.reference}),
    h('div.actions', sale && entryButton(sale), slip && takeToMeter(slip)));
}

export async function helpPage({drn, token}) {
  const result = h('div.steps');
  const fields = [
    token && h('p.muted', 'No sale has exactly that token. With the meter’s number, this page can say why.'),
    field('Meter number', 'drn', {required: true, inputmode: 'numeric', value: drn && inFours(drn), autofocus: !drn}),
    field('Token, or the message that has it', 'token', {required: true, value: token, autofocus: Boolean(drn)})];
  return h('div.columns', card('A meter rejected a token', form('Diagnose', fields, async (values) => {
    fill(result);
    const reply = await call('POST', '/tokens/diagnose', {drn: ungrouped(values.drn), tokenDec: values.token});
    fill(result, (reply.findings || [{...reply, tokenDec: ungrouped(values.token)}]).map(finding))
      .scrollIntoView({block: 'nearest'});
  })), result);
}
