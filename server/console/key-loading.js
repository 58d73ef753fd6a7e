// The steps from an empty module to one that vends. Days may pass between them, so each stands alone.

import {call, get, path} from './api.js';
import {badge, button, card, day, download, fill, h, keyName, notice, table} from './dom.js';
import {check, choice, field, fileFields, fileIn, form, row, trialForm} from './forms.js';
import {waitingNotice, willWait} from './waiting.js';

const step = (number, title, advice, ...children) =>
  card([h('span.step', number), title], h('p.muted', advice), children);

export const requestToSend = (email, kmc, fileName) => [notice('good', `Send this to ${kmc}.`),
  h('textarea', {readonly: true, rows: 6, 'aria-label': 'The load request'}, email),
  button('Save as a file', () => download(fileName, new Blob([email])))];

async function request({module, kmc}) {
  if (!kmc) throw new Error('Trust a KMC first, in step 1.');
  const {email} = await call('POST', path`/modules/${module}/key-requests`, {kmc});
  return requestToSend(email, kmc, `request-${module}.txt`);
}

function changes(report) {
  const missing = report.missing.map(keyName);
  const rows = [['added', 'good'], ['replaced', 'plain'], ['missing', 'warn'], ['dropped', 'bad']].flatMap(
    ([change, tone]) => report[change].map((key) => ({...key, change, tone})))
    .filter((key) => key.change !== 'replaced' || !missing.includes(keyName(key)));
  return table(rows, {
    'Key': keyName,
    'Change': (key) => badge(key.tone, key.change),
    'Base date': (key) => key.baseDate,
    'Active from': (key) => day(key.activeFrom),
    'Expires': (key) => day(key.expires),
  }, 'The file holds no keys.');
}

const remarks = (report) => [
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
      'Check the file again in step 3 of Load keys, to try once more or to do without the missing keys.');
  }
  return failures.length === 0 && notice('good', `The keys are in ${module}. `, h('a', {href: '#keys'}, 'See them'));
}

export const loadOutcome = (report) => [remarks(report), ending(report)];

/** `chosen` ends the query, and names the keys to load. */
function confirmation(file, chosen, preview) {
  const losesKeys = ['dropped', 'droppedRegisters', 'failures'].some((list) => preview[list].length > 0);
  const fields = [h('p', `From ${preview.kmc}, for ${preview.module}:`), changes(preview), remarks(preview),
    (losesKeys || preview.missing.length > 0) &&
      check('Do without the keys that this load would lose', 'dropKeys', {required: losesKeys}),
    willWait('The load waits until another operator approves it.')];
  return form('Load keys', fields, async (values) => {
    const report = await call('POST', `/key-loads?dropKeys=${'dropKeys' in values}${chosen}`, file);
    return waitingNotice(report) || loadOutcome(report);
  });
}

export async function loadKeysPage() {
  const modules = (await get('/status')).modules.filter((module) => module.api !== 'sts04a');
  const [trusted, addressees] = [h('div'), h('div')];
  const unchecked = () => h('p.muted', 'Check a file in step 3 first.');
  const last = h('div', unchecked());
  const named = (things) => things.map(({name}) => [name, name]);
  async function listKmcs() {
    const {kmcs} = await get('/kmcs');
    fill(trusted, table(kmcs, {KMC: (kmc) => kmc.name, Fingerprint: (kmc) => h('code', kmc.fingerprint),
      Expires: (kmc) => day(kmc.expires)}, 'No KMC is trusted yet.'));
    fill(addressees, row(choice('Module', 'module', named(modules)), choice('KMC', 'kmc', named(kmcs))));
  }
  async function trust(values) {
    const kmc = await call('POST', '/kmcs', fileIn(values));
    await listKmcs();
    return waitingNotice(kmc) ||
      notice('good', `${kmc.name} is trusted. Confirm its fingerprint with them by telephone.`);
  }
  async function checkFile(values) {
    const file = fileIn(values);
    const keys = values.keys.split(/[\s,;]+/).filter(Boolean).join(',');
    const chosen = keys && path`&keys=${keys}`;
    fill(last, confirmation(file, chosen, await call('POST', `/key-loads?dryRun=true${chosen}`, file)));
    return notice('good', 'The file is sound. Go on to step 4.');
  }
  await listKmcs();
  return h('div.steps',
    step(1, 'Trust the key management centre', 'Once for each KMC, with the public key that it sends you.',
      trusted, form('Trust', [fileFields('Public key file'),
        willWait('Trust waits until another operator approves it.')], trust)),
    step(2, 'Ask it for keys', 'The keys in use keep working. Only the latest request can be answered.',
      form('Make a request', addressees, request)),
    step(3, 'Check its answer', 'Nothing changes yet.', trialForm('Check', [fileFields('Key load file'),
      field('Only these keys, if not all', 'keys', {placeholder: '123456/1, 123456/2'})], checkFile,
    () => fill(last, unchecked()))),
    step(4, 'Load the keys', 'The file replaces every key that the module has from that KMC.', last));
}
