import {limitText, moneyText} from './amounts.js';
import {call, get, may, path} from './api.js';
import {badge, button, card, count, day, daysUntil, dialog, fill, h, keyName, notice, table, time} from './dom.js';
import {fileFields, fileIn, form} from './forms.js';
import {part, tell} from './notices.js';
import {waitingNotice, willWait} from './waiting.js';

const limits = (key) => [key.unitsLeft !== null && limitText(key.unitsLeft),
  key.currencyLeft !== null && moneyText(key.currencyLeft.toFixed(2))].filter(Boolean).join(', ') || 'No limit';

const KEY_COLUMNS = {
  'Key': (key) => [keyName(key), ' ', key.isTestKey && badge('plain', 'test')],
  'Type': (key) => key.type,
  'Base date': (key) => key.baseDate,
  'Active from': (key) => day(key.activeFrom),
  'Expires': (key) => [day(key.expires), ' ', daysUntil(key.expires) < 0 && badge('warn', 'expired')],
  'Left': limits,
  'Check value': (key) => key.checkValue,
};

function showLog(name) {
  const columns = {'Time (UTC)': (entry) => time(entry.at), 'Message': (entry) => entry.message};
  const log = part(async () => table((await get(path`/modules/${name}/log`)).entries, columns, 'The log is empty.'));
  dialog(`Log of ${name}`, log.node);
  log.load();
}

const SET_ASIDE_COLUMNS = {
  'Register': (flawed) => flawed.register,
  'Key': (flawed) => 'sgc' in flawed ? keyName(flawed) : 'Unknown',
  'Why it is set aside': (flawed) => flawed.reason,
};

async function moduleKeys(name, holder = h('section.card'), told = h('div')) {
  const {keys, setAside, uncheckedRegisters} = await get(path`/modules/${name}/keys`);
  function confirmDeletion(what, which, target) {
    const warning = [
      h('p', `${name} will stop vending to meters on this key. Only a new key load file brings it back.`),
      willWait('The deletion waits until another operator approves it.')];
    const box = dialog(`Delete ${what} ${which}?`, form(`Delete the ${what}`, warning, async () => {
      const reply = await call('DELETE', target);
      await moduleKeys(name, holder, told);
      box.close();
      tell(told, waitingNotice(reply) || notice('good', `The ${what} ${which} is deleted.`));
    }));
  }
  const deleting = (confirm) => may('deleteKey') ? {'': (thing) => button('Delete', () => confirm(thing))} : {};
  const deleteKey = (key) => confirmDeletion('key', keyName(key), path`/modules/${name}/keys/${key.sgc}/${key.krn}`);
  const deleteRegister = ({slot, register}) =>
    confirmDeletion('register', register, path`/modules/${name}/slots/${slot}?register=${register}`);
  const logButton = may('showModuleLog') && button('Show its log', () => showLog(name));
  return fill(holder, h('div.spread', h('h2', name), logButton), told,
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
