// The search of meter records.

import {go} from './address.js';
import {get, may, save, withQuery} from './api.js';
import {badge, button, card, day, h, keyName, table, ungrouped} from './dom.js';
import {meterLink} from './entries.js';
import {choice, field, form, row, whole} from './forms.js';
import {failureToLoad} from './notices.js';
import {editRecord} from './record.js';

const STATES = [['', 'Any'], ['pending', 'Key change pending'], ['blocked', 'Blocked'],
  ['disagreeing', 'Calls disagree'], ['setAside', 'Key change set aside']];

const COLUMNS = {
  'Meter': (record) => meterLink(record.drn),
  'Key': (record) => keyName(record.meterConfig),
  'Tariff index': (record) => record.meterConfig.ti,
  'Algorithm': (record) => record.meterConfig.ea,
  'Last credit': (record) => day(record.lastSeen),
  'State': (record) => h('div.badges', record.isBlocked && badge('bad', 'blocked'),
    record.isPending && badge('warn', 'key change pending'),
    record.disagreements > 0 && badge('warn', 'calls disagree')),
};

const queryOf = ({number = '', sgc = '', krn = '', state, notSeenSince}) =>
  ({number: ungrouped(number), sgc: sgc.trim(), krn: krn.trim(), notSeenSince, ...state && {[state]: true}});

async function matches(terms) {
  const {entries, next} = await get(withQuery('/meters', {...queryOf(terms), after: terms.after, limit: 50}));
  const turn = (text, after) => button(text, () => go('records', {...terms, after}));
  const whenEmpty = Object.keys(terms).length > 0 ? 'Nothing matches.'
    : 'No meter has a record yet. With one, a meter can be sold to by its number alone.';
  return [table(entries, COLUMNS, whenEmpty),
    h('div.actions', terms.after && turn('First'), next && turn('Next', next))];
}

const submit = (values) => 'csv' in values ? save('meters.csv', '/meters.csv', queryOf(values)) : go('records', values);

export async function recordsPage(terms) {
  const fields = row(field('Number starts with', 'number', {inputmode: 'numeric', value: terms.number}),
    whole('Supply group', 'sgc', {value: terms.sgc}), whole('Key revision', 'krn', {value: terms.krn}),
    choice('State', 'state', STATES, terms.state),
    field('No credit since', 'notSeenSince', {type: 'date', value: terms.notSeenSince}));
  return [
    h('p.links', may('importMeters') && h('a', {href: '#import'}, 'Import records'),
      h('a', {href: '#key-changes'}, 'Key change progress')),
    card('', form('Search', fields, submit, h('button.quiet', {name: 'csv'}, 'Export CSV'),
      may('putMeter') && button('Add a record', () => editRecord({})))),
    card('', await matches(terms).catch(failureToLoad))];
}
