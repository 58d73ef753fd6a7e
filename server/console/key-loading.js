// The steps from an empty module to one that vends. Days may pass between them, so each stands alone.

import {call, get, path} from './api.js';
import {badge, button, card, confirmed, day, daysUntil, dialog, download, fill, h, keyName, notice, table, time}
  from './dom.js';
import {check, choice, field, fileFields, fileIn, form, row, trialForm} from './forms.js';
import {failure, part, tell} from './notices.js';
import {waitingNotice, willWait} from './waiting.js';

const step = (number, title, advice, ...children) =>
  card([h('span.step', number), title], h('p.muted', advice), children);

export const requestToSend = (email, kmc, fileName) => [notice('good', `Send this to ${kmc}.`),
  h('textarea', {readonly: true, rows: 6, 'aria-label': 'The load request'}, email),
  button('Save as a file', () => download(fileName, new Blob([email])))];

/** What the modules have begun and not ended, as two lists whose items name their module. */
async function openLoads(modules) {
  const lists = await Promise.all(modules.map(({name}) => get(path`/modules/${name}/key-loads`)));
  const all = (list) => lists.flatMap((each, at) => each[list].map((item) => ({...item, module: modules[at].name})));
  return {requests: all('requests'), unfinished: all('unfinished')};
}

const waitingRequest = ({module, kmc, at, requestedBy, email}) => [
  h('p', `The request of ${module} to ${kmc} awaits its answer.`,
    at && [' It was made at ', time(at), ' UTC', requestedBy && ` by ${requestedBy}`, '.'],
    !email && ' Its text was not kept.'),
  email && requestToSend(email, kmc, `request-${module}.txt`)];

async function makeRequest({module, kmc}) {
  if (!kmc) throw new Error('Trust a KMC first, in step 1.');
  const {requests} = await openLoads([{name: module}]);
  const isWaiting = requests.some((request) => request.kmc === kmc);
  if (isWaiting && !await confirmed('Replace the request that waits?', 'Make a new one',
    h('p', `${module} will then refuse the answer of ${kmc} to the earlier request, even if that is on its way.`))) {
    return notice('plain', 'The earlier request stands.');
  }
  return waitingNotice(await call('POST', path`/modules/${module}/key-requests`, {kmc}));
}

function kmcTable(kmcs, whenDistrusted) {
  function distrust({name}) {
    const warning = h('p', 'No request can be made to it until it is trusted again. Its keys stay in the modules.');
    const box = dialog(`Distrust ${name}?`, form('Distrust the KMC', warning, async () => {
      await call('DELETE', path`/kmcs/${name}`);
      await whenDistrusted();
      box.close();
    }));
  }
  return table(kmcs, {
    'KMC': (kmc) => kmc.name,
    'Fingerprint': (kmc) => h('code', kmc.fingerprint),
    'Expires': (kmc) => [day(kmc.expires), ' ', daysUntil(kmc.expires) < 0 && badge('warn', 'expired')],
    '': (kmc) => button('Distrust', () => distrust(kmc)),
  }, 'No KMC is trusted yet.');
}

function changes(report) {
  const missing = report.missing.map(keyName);
  const rows = [['added', 'good'], ['replaced', 'plain'], ['missing', 'warn'], ['dropped', 'bad']].flatMap(
    ([change, tone]) => report[change].map((key) => ({...key, change, tone})))
    .filter((key) => key.change !== 'replaced' || !missing.includes(keyName(key)));
  return table(rows, {
    'Key': keyName,
    'Change': (key) => daysUntil(key.expires) < 0 && ['added', 'replaced'].includes(key.change)
      ? badge('warn', `${key.change}, but expired`) : badge(key.tone, key.change),
    'Base date': (key) => key.baseDate,
    'Active from': (key) => day(key.activeFrom),
    'Expires': (key) => day(key.expires),
  }, 'The file holds no keys.');
}

const remarks = (report) => [
  report.added.filter((key) => daysUntil(key.expires) < 0).map((key) =>
    notice('warn', `Key ${keyName(key)} has expired. It gives no credit, and serves only to move meters off it.`)),
  report.skipped.map((each) =>
    notice('warn', `${'sgc' in each ? `Key ${keyName(each)}` : `Record ${each.record}`} is skipped. ${each.reason}`)),
  report.droppedRegisters.map(({register}) =>
    notice('warn', `The load clears register ${register}, which is set aside.`)),
  report.failures.map((key) =>
    notice('bad', `Key ${keyName(key)} ${report.dryRun ? 'will not be' : 'was not'} loaded: ${key.reason}`)),
];

function ending({module, kmc, finished, failures}) {
  if (!finished) {
    return notice('bad', `The load is not finished, so ${module} sells under no key from ${kmc}. `,
      'Take it up again in Load keys, to try once more or to do without the missing keys.');
  }
  return failures.length === 0 && notice('good', `The keys are in ${module}. `, h('a', {href: '#keys'}, 'See them'));
}

export const loadOutcome = (report) => [remarks(report), ending(report)];

/** `chosen` ends the query, and names the keys to load. */
function confirmation(file, chosen, preview, whenLoaded) {
  const losesKeys = ['dropped', 'droppedRegisters', 'failures'].some((list) => preview[list].length > 0);
  const fields = [h('p', `From ${preview.kmc}, for ${preview.module}:`), changes(preview), remarks(preview),
    (losesKeys || preview.missing.length > 0) &&
      check('Do without the keys that this load would lose', 'dropKeys', {required: losesKeys}),
    willWait('The load waits until another operator approves it.')];
  return form('Load keys', fields, async (values) => {
    const report = await call('POST', `/key-loads?dropKeys=${'dropKeys' in values}${chosen}`, file).finally(whenLoaded);
    return waitingNotice(report) || loadOutcome(report);
  });
}

export async function loadKeysPage() {
  const modules = (await get('/status')).modules.filter((module) => module.api !== 'sts04a');
  const [trusted, addressees, held] = [h('div'), h('div'), h('div')];
  const unchecked = () => h('p.muted', 'Check a file in step 3 first.');
  const last = h('div', unchecked());
  const named = (things) => things.map(({name}) => [name, name]);
  async function listKmcs() {
    const {kmcs} = await get('/kmcs');
    fill(trusted, kmcTable(kmcs, listKmcs));
    fill(addressees, row(choice('Module', 'module', named(modules)), choice('KMC', 'kmc', named(kmcs))));
  }
  async function trust(values) {
    const kmc = await call('POST', '/kmcs', fileIn(values));
    await listKmcs();
    return waitingNotice(kmc) ||
      notice('good', `${kmc.name} is trusted. Confirm its fingerprint with them by telephone.`);
  }
  async function preview(file, keys) {
    const chosen = keys.length > 0 ? path`&keys=${keys.join(',')}` : '';
    return confirmation(file, chosen, await call('POST', `/key-loads?dryRun=true${chosen}`, file), open.load);
  }
  async function checkFile(values) {
    fill(last, await preview(fileIn(values), values.keys.split(/[\s,;]+/).filter(Boolean)));
    return notice('good', 'The file is sound. Go on to step 4.');
  }
  const heldLoad = ({module, kmc, loadedBy, file, keys}) => card('A load is unfinished',
    notice('bad', `${module} sells under no key from ${kmc}, until the load that ${loadedBy} began is finished.`),
    h('div.actions', button('Take it up again',
      async () => tell(last, await preview(new Blob([file]), keys).catch(failure)))));
  const open = part(async () => {
    const {requests, unfinished} = await openLoads(modules);
    fill(held, unfinished.map(heldLoad));
    return requests.map(waitingRequest);
  });
  await Promise.all([listKmcs(), open.load()]);
  return h('div.steps', held,
    step(1, 'Trust the key management centre', 'Once for each KMC, with the public key that it sends you.',
      trusted, form('Trust', [fileFields('Public key file'),
        willWait('Trust waits until another operator approves it.')], trust)),
    step(2, 'Ask it for keys', 'The keys in use keep working. Only the latest request can be answered.',
      form('Make a request', addressees, (values) => makeRequest(values).finally(open.load)), open.node),
    step(3, 'Check its answer', 'Nothing changes yet.', trialForm('Check', [fileFields('Key load file'),
      field('Only these keys, if not all', 'keys', {placeholder: '123456/1, 123456/2'})], checkFile,
    () => fill(last, unchecked()))),
    step(4, 'Load the keys', 'The file replaces every key that the module has from that KMC.', last));
}
