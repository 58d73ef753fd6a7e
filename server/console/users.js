import {MONEY_DECIMALS, UNIT_DECIMALS, currencyName, decimalOf, limitText, transferUnitsIn} from './amounts.js';
import {address} from './address.js';
import {call, get, path, session} from './api.js';
import {badge, button, count, dialog, fill, h, notice, sgcText, table} from './dom.js';
import {check, field, form, row, whole} from './forms.js';
import {failure, failureToLoad, tell} from './notices.js';
import {PURPOSES, purposeChoice} from './purposes.js';
import {waitingNotice, willWait} from './waiting.js';

const LIMITS = [
  {name: 'unitsPerToken', label: 'Units a token', span: 'a token', isMoney: false},
  {name: 'unitsPerDay', label: 'Units a day', span: 'a day', isMoney: false},
  {name: 'currencyPerToken', label: 'Currency a token', span: 'a token', isMoney: true},
  {name: 'currencyPerDay', label: 'Currency a day', span: 'a day', isMoney: true},
].map((limit) => ({...limit, decimals: limit.isMoney ? MONEY_DECIMALS : UNIT_DECIMALS}));
const RATES = [
  {name: 'tokensPerMeter', label: 'Tokens for one meter a day; empty for 20 with sell, else any',
    span: 'tokens a meter a day'},
  {name: 'callsPerMinute', label: 'Calls a minute; empty for any', span: 'calls a minute'},
];

const isSet = (value) => value !== null && value !== undefined;

const limitField = (user, {name, label, isMoney, decimals}) => field(`${label} (${isMoney ? currencyName() : 'kWh'})`,
  name, {inputmode: 'decimal', value: isSet(user[name]) && decimalOf(user[name], decimals)});

const userFields = (user, roles) => [
  !user.name && field('Name', 'name', {required: true, autofocus: true}),
  field(user.name ? 'New password, if it is to change' : 'Password', 'password',
    {type: 'password', autocomplete: 'new-password', required: !user.name}),
  h('fieldset', h('legend', 'Roles'), roles.map(({name: role, purpose}) =>
    check([h('strong', role), ' ', purpose], role, {checked: user.roles.includes(role)}))),
  field('Only these supply groups, with commas between', 'supplyGroups',
    {value: user.supplyGroups.map(sgcText).join(', ')}),
  h('fieldset', h('legend', 'Only these purposes; none for all'),
    row(Object.entries(PURPOSES).map(([name, text]) =>
      check(text, 'for-' + name, {checked: user.purposes?.includes(name)}))),
    purposeChoice('When a call names none', 'defaultPurpose', Object.keys(PURPOSES), user.defaultPurpose)),
  h('fieldset', h('legend', 'Limits; empty for none'), row(LIMITS.map((limit) => limitField(user, limit))),
    h('p.hint', 'A limit in kWh also counts kL of water, m³ of gas and minutes. ',
      'Limits count what a token carries after rounding up, so leave a little room.')),
  row(RATES.map(({name, label}) => whole(label, name, {value: user[name]}))),
  check('Safe replay: a repeated messageId gives the same tokens', 'safeReplay', {checked: user.safeReplay}),
  check('Disabled', 'disabled', {checked: user.disabled}),
  willWait(user.name ? 'Disabling, safe replay and your own password take effect at once. ' +
    'Any other change waits for another administrator.' : 'A new user waits for another administrator.'),
];

/** Each must have all six digits, or else "600,001" could be one group or two. "600 001" is one. */
function supplyGroupsIn(typed) {
  const groups = typed.split(/[,;]/).flatMap((each) => each.trim().replace(/^(\d{3})\s(\d{3})$/, '$1$2').split(/\s+/));
  const odd = groups.find((group) => !/^(\d{6})?$/.test(group));
  if (odd) throw new Error(`“Only these supply groups” has ${odd}. Give all six digits of each, as in 600001, 000042.`);
  return [...new Set(groups.filter(Boolean).map(Number))].sort((a, b) => a - b);
}

function isTouched({type, checked, defaultChecked, value, defaultValue, options}) {
  if (options) return value !== ([...options].find((option) => option.defaultSelected) || options[0]).value;
  return type === 'checkbox' ? checked !== defaultChecked : value !== defaultValue;
}

/** What differs from `user`. A limit that was not touched is not read, since it may have more digits than a number. */
function changesIn(values, {elements}, user, roles) {
  const limit = ({name, label, decimals = 0}) =>
    [name, values[name].trim() === '' ? null : transferUnitsIn(values[name], decimals, label)];
  const wanted = {
    name: values.name,
    password: values.password || undefined,
    roles: roles.map(({name}) => name).filter((role) => role in values).sort(),
    supplyGroups: supplyGroupsIn(values.supplyGroups),
    purposes: Object.keys(PURPOSES).filter((name) => 'for-' + name in values).sort(),
    defaultPurpose: values.defaultPurpose,
    safeReplay: 'safeReplay' in values,
    disabled: 'disabled' in values,
    ...Object.fromEntries([...LIMITS, ...RATES].filter(({name}) => isTouched(elements[name])).map(limit)),
  };
  const had = {purposes: [], defaultPurpose: 'sale', ...user.name && user};
  return Object.fromEntries(Object.entries(wanted).filter(
    ([name, value]) => value !== undefined && JSON.stringify(value) !== JSON.stringify(had[name])));
}

function remarks(before, saved) {
  if (!saved.approval) return notice(saved.warning ? 'warn' : 'good', `Saved ${saved.name}. `, saved.warning);
  return [saved.user && saved.user.disabled && !before.disabled && notice('good', `${before.name} is disabled now.`),
    waitingNotice(saved), saved.warning && notice('warn', saved.warning)];
}

function limitsInWords(user) {
  const credit = ({name, isMoney, span}) => `${limitText(user[name], isMoney)} ${span}`;
  const lines = [...LIMITS.filter(({name}) => isSet(user[name])).map(credit),
    ...RATES.filter(({name}) => isSet(user[name])).map(({name, span}) => `${count(user[name])} ${span}`),
    ...user.purposes ? [`only for: ${user.purposes.join(', ')}`] : []];
  return lines.length > 0 ? lines.map((line) => h('div', line)) : 'None';
}

const stateOf = (user, requests) => h('div.badges',
  user.disabled ? badge('plain', 'disabled') : badge('good', 'active'),
  requests.filter((request) => request.user === user.name).map(
    ({id}) => h('a.badge.warn', {href: address('approvals', {id})}, 'a change waits')));

export async function usersPage() {
  const [told, listed] = [h('div'), h('div')];

  function userForm(user, roles, box) {
    const [method, route] = user.name ? ['PATCH', path`/users/${user.name}`] : ['POST', '/users'];
    return form('Save', userFields(user, roles), async (values, node) => {
      const changes = changesIn(values, node, user, roles);
      if (Object.keys(changes).length === 0) return notice('plain', 'Nothing was changed.');
      const saved = await call(method, route, {...changes, revision: user.revision})
        .catch((error) => error.code === 'EOutdated' ? null : Promise.reject(error));
      if (!saved) return showAfresh(user.name, node, box);
      await list().catch((error) => fill(listed, failureToLoad(error)));
      box.close();
      tell(told, remarks(user, saved));
    });
  }

  /** Resolves to the user as it is now, and the roles. */
  async function readAgain(name) {
    const {users, roles} = await list();
    const user = users.find((each) => each.name === name);
    if (!user) throw new Error(`${name} is no longer in your supply groups.`);
    return [user, roles];
  }

  const editAfresh = (name) => readAgain(name).then((found) => edit(...found), (error) => tell(told, failure(error)));

  /** Shows the user as it is now, with what was typed in `typed` on top. */
  async function showAfresh(name, typed, box) {
    const fresh = userForm(...await readAgain(name), box);
    for (const control of [...typed.querySelectorAll('input, select')].filter(isTouched)) {
      Object.assign(fresh.elements[control.name], {value: control.value, checked: control.checked});
    }
    typed.replaceWith(fresh);
    tell(fresh.querySelector('.outcome'), notice('warn', h('strong', 'Nothing was saved. '),
      `Someone else has changed ${name} since this page read it. The form now has their changes and yours. `,
      'Look it over, and save again.'));
  }

  function edit(user, roles) {
    if (!listed.isConnected || document.querySelector('dialog')) return;  // it was left, or pressed twice
    const holder = h('div');
    const box = dialog(user.name || 'New user', holder);
    fill(holder, userForm(user, roles, box)).querySelector('input').focus();
  }

  async function list() {
    const [{users, roles}, {entries: requests}] =
      await Promise.all([get('/users'), session.needsApprovals ? get('/approvals?limit=1000') : {entries: []}]);
    const newUser = {roles: ['sell'], supplyGroups: session.user.supplyGroups};
    fill(listed, table(users, {
      'Name': (user) => user.name,
      'Roles': (user) => user.roles.join(', '),
      'Supply groups': (user) => user.supplyGroups.map(sgcText).join(', ') || 'All',
      'Limits': limitsInWords,
      'State': (user) => stateOf(user, requests),
      '': (user) => button('Edit', () => editAfresh(user.name)),
    }), h('div.actions', button('Add a user', () => edit(newUser, roles))));
    return {users, roles};
  }

  await list();
  return h('section.card', told, listed);
}
