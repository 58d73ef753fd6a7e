// The audit trail and an import's preview give a meter's record as "ea=11 tct=2 sgc=600001 krn=1 ti=1 ken=255".

/** With the value at which a field is left out. */
const FIELDS = {
  sgc: ['Supply group'], krn: ['Key revision'], ti: ['Tariff index'], ea: ['Algorithm'], tct: ['Carrier type'],
  ken: ['Key expiry number'], doe: ['Card’s date of expiry', 'none'], allowKrnUpdate: ['Automatic key change', 'on'],
  allowKenUpdate: ['Automatic change of key expiry', 'on'], allow3Kct: ['Third key change token', 'off'],
};

const valueIn = (words, name) =>
  words.match(new RegExp(`\\b${name}=(\\w+)`))?.[1].replace('true', 'on').replace('false', 'off');

export const recordInWords = (words) => Object.entries(FIELDS).filter(([name]) => valueIn(words, name))
  .map(([name, [label]]) => `${label.toLowerCase()} ${valueIn(words, name)}`).join(', ');

/** Each field in which two records differ, as {setting, from, to}. */
export const recordChanges = (before, after) => Object.entries(FIELDS)
  .map(([name, [setting, usual]]) =>
    ({setting, from: valueIn(before, name) ?? usual, to: valueIn(after, name) ?? usual}))
  .filter(({from, to}) => from !== to);
