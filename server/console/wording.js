// The server words its messages for programs and commands. Every one that a page shows passes through here, so
// that it names the fields on the screen, in their units.

import {limitText, moneyText} from './amounts.js';
import {recordInWords} from './record-words.js';

/** For each name in the API: the name of its field in a form, and what to call it where no form has that. */
const FIELDS = {
  drn: ['drn', 'Meter number'], meter: ['meter', 'Meter'], number: ['number', 'Number'], idRecord: ['drn', 'IDRecord'],
  tokenDec: ['token', 'Token'], text: ['', 'The search'], transferAmount: ['amount', 'Amount'],
  sgc: ['sgc', 'Supply group'], krn: ['krn', 'Key revision'], ti: ['ti', 'Tariff index'], ea: ['ea', 'Algorithm'],
  tct: ['tct', 'Carrier type'], ken: ['ken', 'Key expiry number'],
  toSgc: ['toSgc', 'To supply group'], toKrn: ['toKrn', 'To key revision'], toTi: ['toTi', 'To tariff index'],
  index: ['index', 'Index'], value: ['value', 'Value'],
  subclass: ['subclass', 'Subclass'], control: ['control', 'Tests'], mfrcode: ['mfrcode', 'Maker’s code'],
  from: ['from', 'First day'], until: ['to', 'Last day'], notSeenSince: ['notSeenSince', 'No credit since'],
  timeZone: ['timeZone', 'Time zone'], user: ['user', 'User'], reason: ['reason', 'Reason'], kmc: ['kmc', 'KMC'],
  reference: ['reference', 'Reference'], purpose: ['purpose', 'Purpose'], replacement: ['replacement', 'Replacement'],
  password: ['password', 'Password'],
};

/** Whole phrases, and what a page says in their place. */
const PHRASES = [
  [/-?\d+ units(.* (?:to|of) )\d+(.*\.) That is (.*), against (.*)\./, '$3$1$4$2'],
  [/\d+ \(([\d.]+ (?:kWh|in money))\)/g, '$1'],
  [/(-?[\d.]+) in money/g, (_, amount) => moneyText(amount)],
  [/(?<=may issue )(\d+) more units/, (_, units) => limitText(units) + ' more'],
  [/^The record of meter (\d+) has changed .* not 0\. Read it again\./, 'Meter $1 has a record already.'],
  [/ since it was read: its revision is \d+, not \d+\. Read it again\./,
    ' since this page read it. Nothing was saved.'],
  [/, with allowKrnUpdate or newConfig\./, ': let the sale change its key, or issue a key change.'],
  [/Give a newer key in newConfig\./, 'It needs a newer key.'],
  [/Give the meter's own supply group in newConfig\./, 'Issue a key change to its own supply group first.'],
  [/Check tokenTime and the meter's krn\./, 'Check the meter’s key revision.'],
  [/give newConfig, which moves/, 'move'],
  [/^meterConfig has /, 'The sale names '],
  [/^meterConfig disagrees /, 'The key that the sale names disagrees '],
  [/give the meter's whole configuration/, 'give its key by hand'],
  [/^(?:Sale .* is not open for meter|fetchTokenResult has already said) .*/, 'It was called off, in another tab.'],
  [/ When it is back, call fetchTokenResult .*/, ''],
  [/for other arguments(, issued at \S+): .*\. (?=Give each sale)/, 'for another sale$1. '],
  [/^accessToken is wrong or has expired/, 'Your sign-in has ended'],
  [/^issueDitkChangeTokens needs/, 'A key change from the factory’s key needs'],
  [/^issueCreditToken needs/, 'Credit needs'],
  [/^(index|value) of a (?:flag|control)/, '$1'],
  [/^control of subclass \d+/, 'control'],
  [/Check tokenTime and the caller's/, 'Check the caller’s'],
  [/: ctsResetTidList can/, ': a reset of its list can'],
  [/\bTI (\d+), EA (\d+)/g, 'tariff index $1, algorithm $2'],
  [/the 11 or 13 digits of a DRN, or the 18 of a PAN/, 'its 11 or 13 digits, or the 18 of its PAN'],
  [/, or as --[^.]*\./g, ', or for all rows, in the form above.'],
  [/--column (?=is|names)/g, '“What other columns hold” '],
  [/(?:with )?--column ('[^']*'|\uE000\d+\uE000)/g, 'with the line $1 under “What other columns hold”'],
  [/--sheet\b/g, '“Sheet”'],
  [/--(sgc|krn|ti|ea|tct|ken)\b/g, (_, name) => `“${FIELDS[name][1]}” above`],
  [/, or with `stsvend meters block`/, ''],
  [/ with status \d+ [A-Z_]+:/, ':'],
  [/\bea=\d+( \w+=\w+)+/g, recordInWords],
  [/ ?To see every row, run: .*/, ''],
];

/** Older entries of the ledger, and what the server quotes, have each byte beyond ASCII as \xNN. */
const unescaped = (text) => text.replace(/(\\x[89A-F][\dA-F])+/g, (run) => {
  const letters = new TextDecoder().decode(Uint8Array.from(run.split('\\x').slice(1), (hex) => parseInt(hex, 16)));
  return /[\p{C}\uFFFD]/u.test(letters) ? run : letters;
});

function labelOf(name, form) {
  const [inForm, otherwise] = FIELDS[name];
  const label = form?.elements[inForm]?.closest?.('label')?.firstChild.textContent;
  return `“${label ? label.replace(/[,;].*| or .*/, '') : otherwise}”`;
}

/** `form` has the fields that the message may be about. What people wrote stays as it is. */
export function inPlainWords(message, form) {
  const written = [];
  let text = message.replace(/(?<=^|\s)'[^']*'(?=[\s.,;:]|$)|(?<=^Meter \d+ is blocked: ).*/g,
    (theirs) => `\uE000${written.push(theirs) - 1}\uE000`);
  for (const [phrase, plain] of PHRASES) text = text.replace(phrase, plain);
  text = text.replace(/^[a-z]\w*(?= )|\b[a-z]+[A-Z]\w*/g,
    (name) => Object.hasOwn(FIELDS, name) ? labelOf(name, form) : name);
  // A message that lists the names to type must keep them.
  if (!text.includes('HEADING=FIELD')) {
    text = text.replace(/(?<=[\s(])(sgc|krn|ti|ea|tct|ken)(?=[\s.,;])/g, (name) => FIELDS[name][1].toLowerCase());
  }
  return unescaped(text.replace(/\uE000(\d+)\uE000/g, (mark, at) => written[at] ?? mark));
}
