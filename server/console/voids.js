// Marking a sale as not counting, and what is said of one that is so marked.

import {showPageAnew} from './address.js';
import {call, may, path} from './api.js';
import {button, dialog, h, notice, time} from './dom.js';
import {field, form, trimmed} from './forms.js';
import {waitingNotice, willWait} from './waiting.js';

export const voidNotice = ({void: voided}) => voided && notice('warn', h('strong', 'Voided: '), voided.reason,
  `\nBy ${voided.user}, `, time(voided.at), ' UTC.', voided.replacement && ` Entry ${voided.replacement} replaces it.`,
  ' ', voided.warning);

function askToVoid({id}, what) {
  const fields = [h('p', what),
    notice('warn', 'The token still works. A void only takes the sale off the net figures, and cannot be undone.'),
    field('Reason, which the help desk shows', 'reason', {required: true, maxlength: 500, autofocus: true}),
    field('The id of the entry that replaces it, if any', 'replacement'),
    willWait('A void waits for another operator.')];
  dialog('Void this entry?', form('Void it', fields, async (values) => {
    const {reason, replacement} = trimmed(values);
    const reply = await call('POST', path`/ledger/${id}/void`, {reason, replacement: replacement || undefined});
    return waitingNotice(reply) || showPageAnew();
  }));
}

export const voidButton = (entry, what) =>
  entry.outcome === 'issued' && !entry.void && may('voidSale') && button('Void', () => askToVoid(entry, what));
