// How far the meters of a supply group have moved to its latest key.

import {address, go} from './address.js';
import {get, may, save, withQuery} from './api.js';
import {badge, button, card, count, h, notice, table} from './dom.js';
import {field, form, row, whole} from './forms.js';
import {failure, failureToLoad} from './notices.js';

async function progress(terms) {
  const {sgc, latestKrn, notSeenSince, revisions} = await get(withQuery('/reports/key-changes', terms));
  const since = notSeenSince.slice(0, 10);
  const total = revisions.reduce((sum, {meters}) => sum + meters, 0);
  const moved = revisions.filter(({krn}) => krn === latestKrn).reduce((sum, {meters}) => sum + meters, 0);
  const actions = h('div.actions');
  const list = (text, name, only) => button(text, () =>
    save(`${name}-${sgc}.csv`, '/reports/key-changes.csv', {sgc, ...only})
      .catch((error) => actions.after(failure(error))));
  actions.append(...[latestKrn && list('List those behind', 'behind', {behind: true}),
    list('List those pending', 'pending', {pending: true}),
    list('List those not seen', 'not-seen', {notSeenSince: since})].filter(Boolean));
  return [
    latestKrn === null ? notice('warn', 'No module has a key of this supply group in use.') : total > 0 &&
      h('p', h('strong', `${count(moved)} of ${count(total)} meters`), ` have been moved to revision ${latestKrn}.`,
        h('progress', {value: moved, max: total, 'aria-label': 'Meters on the latest key'})),
    table(revisions, {
      'Key revision': ({krn}) => [h('a', {href: may('searchMeters') && address('records', {sgc, krn})}, krn), ' ',
        krn === latestKrn && badge('good', 'latest')],
      'Meters': (each) => count(each.meters),
      'Without a record': (each) => count(each.withoutRecord),
      'Change pending': (each) => count(each.pending),
      [`No credit since ${since}`]: (each) => count(each.notSeen),
    }, 'No meter of this supply group is known.'),
    total > 0 && [actions, h('p.muted', 'A list is a file for ', h('code', 'stsvend batch --key-change'), '.')]];
}

export async function keyChangesPage({sgc, notSeenSince}) {
  const fields = row(whole('Supply group', 'sgc', {required: true, value: sgc, autofocus: !sgc}),
    field('No credit since', 'notSeenSince', {type: 'date', value: notSeenSince}));
  return [card('', form('Show', fields, (values) => go('key-changes', {...values, sgc: values.sgc.trim()}))),
    sgc && card('', await progress({sgc, notSeenSince}).catch(failureToLoad))];
}
