import {call, get, may, path} from './api.js';
import {badge, button, card, count, day, daysUntil, dialog, failure, fill, h, keyName, notice, table, time}
  from './dom.js';
import {fileFields, fileIn, form} from './forms.js';
import {waitingNotice, willWait} from './waiting.js';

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

const SET_ASIDE_COLUMNS = {
  'Register': (flawed) => flawed.register,
  'Key': (flawed) => 'sgc' in flawed ? keyName(flawed) : 'Unknown',
  'Why it is set aside': (flawed) => flawed.reason,
};

async function moduleKeys(name, holder = h('section.card'), remark = null) {
  const {keys, setAside, uncheckedRegisters} = await get(path`/modules/${name}/keys`);
  function confirmDeletion(what, which, target) {
    const warning = [
      h('p', `${name} will stop vending to meters on this key. Only a new key load file brings it back.`),
      willWait('The deletion waits until another operator approves it.')];
    const box = dialog(`Delete ${what} ${which}?`, form(`Delete the ${what}`, warning, async () => {
      await moduleKeys(name, holder, waitingNotice(await call('DELETE', target)));
      box.close();
    }));
  }
  const deleting = (confirm) => may('deleteKey') ? {'': (thing) => button('Delete', () => confirm(thing))} : {};
  const deleteKey = (key) => confirmDeletion('key', keyName(key), path`/modules/${name}/keys/${key.sgc}/${key.krn}`);
  const deleteRegister = ({slot, register}) =>
    confirmDeletion('register', register, path`/modules/${name}/slots/${slot}?register=${register}`);
  const logButton = may('showModuleLog') && button('Show its log', () => showLog(name));
  return fill(holder, h('div.spread', h('h2', name), logButton), remark,
    uncheckedRegisters > 0 && h('p.muted', `${count(uncheckedRegisters)} of its registers have yet to be checked.`),
    setAside.length > 0 && table(setAside, {...SET_ASIDE_COLUMNS, ...deleting(deleteRegister)}),
    table(keys, {...KEY_COLUMNS, ...deleting(deleteKey)}, 'This module holds no vending keys.'));
}

const licenceCard = () => card('Load a licence', form('Load licence', fileFields('Licence file'), async (values) => {
  const loaded = await call('POST', '/licences', fileIn(values));
  return notice('good', `${loaded.module} has ${count(loaded.transactionsLeft)} transactions left.`);
}));

export async function keysPage() {
  const {modules} = await get('/status');
  return [may('loadLicence') && licenceCard(), await Promise.all(modules.map(({name}) => moduleKeys(name)))];
}
