import {call, get, hasRole, path} from './api.js';
import {badge, button, card, count, day, daysUntil, dialog, failure, fill, h, keyName, notice, table, time}
  from './dom.js';
import {fileFields, fileIn, form} from './forms.js';

const limits = (key) => [key.unitsLeft !== null && `${count(key.unitsLeft)} units`,
  key.currencyLeft !== null && `${count(key.currencyLeft)} in currency`].filter(Boolean).join(', ') || 'No limit';

const KEY_COLUMNS = {
  'Key': (key) => [keyName(key), ' ', key.isTestKey && badge('plain', 'test')],
  'Type': (key) => key.type,
  'Base date': (key) => key.baseDate,
  'Active from': (key) => day(key.activeFrom),
  'Expires': (key) => [day(key.expires), ' ', daysUntil(key.expires) < 0 && badge('warn', 'expired')],
  'Left': limits,
  'Check value': (key) => key.checkValue,
};

async function showLog(name) {
  const columns = {'Time (UTC)': (entry) => time(entry.at), 'Message': (entry) => entry.message};
  dialog(`Log of ${name}`, await get(path`/modules/${name}/log`).then(
    ({entries}) => table(entries, columns, 'The log is empty.'), failure));
}

async function moduleKeys(name, holder = h('section.card')) {
  const {keys} = await get(path`/modules/${name}/keys`);
  function confirmDeletion(key) {
    const warning = h('p', `${name} will stop vending to meters on this key. Only a new key load file brings it back.`);
    const box = dialog(`Delete key ${keyName(key)}?`, form('Delete the key', warning, async () => {
      await call('DELETE', path`/modules/${name}/keys/${key.sgc}/${key.krn}`);
      await moduleKeys(name, holder);
      box.close();
    }));
  }
  const actions = hasRole('operate') ? {'': (key) => button('Delete', () => confirmDeletion(key))} : {};
  return fill(holder, h('div.spread', h('h2', name), button('Show its log', () => showLog(name))),
    table(keys, {...KEY_COLUMNS, ...actions}, 'This module holds no vending keys.'));
}

const licenceCard = () => card('Load a licence', form('Load licence', fileFields('Licence file'), async (values) => {
  const loaded = await call('POST', '/licences', fileIn(values));
  return notice('good', `${loaded.module} has ${count(loaded.transactionsLeft)} transactions left.`);
}));

export async function keysPage() {
  const {modules} = await get('/status');
  return [hasRole('operate') && licenceCard(), await Promise.all(modules.map(({name}) => moduleKeys(name)))];
}
