// Why a token was made.

import {choice} from './forms.js';

export const PURPOSES = {sale: 'Sale', grant: 'Grant', replacement: 'Replacement', test: 'Test'};

/** `names` may have the empty name, which stands for any. */
export const purposeChoice = (label, name, names, chosen) =>
  choice(label, name, names.map((each) => [each, PURPOSES[each] || 'Any']), chosen);

export const purposeFilter = ({purpose}) =>
  purposeChoice('Purpose', 'purpose', ['', ...Object.keys(PURPOSES)], purpose);

/** What to add to the words for a token. Nothing for a sale. */
export const purposeInWords = (purpose = 'sale') => purpose === 'sale' ? '' : `, as a ${purpose}`;
