import {call, get, path, session} from './api.js';
import {badge, button, dialog, fill, h, notice, table} from './dom.js';
import {check, field, form, row, whole} from './forms.js';
import {waitingNotice, willWait} from './waiting.js';

const LIMITS = {
  unitsPerToken: 'Units a token',
  unitsPerDay: 'Units a day',
  currencyPerToken: 'Currency a token',
  currencyPerDay: 'Currency a day',
};
const RATES = {
  tokensPerMeter: 'Tokens for one meter a day; empty for 20 with sell, else any',
  callsPerMinute: 'Calls a minute; empty for any',
};

const userFields = (user, roles) => [
  !user.name && field('Name', 'name', {required: true, autofocus: true}),
  field(user.name ? 'New password, if it is to change' : 'Password', 'password',
    {type: 'password', autocomplete: 'new-password', required: !user.name}),
  h('fieldset', h('legend', 'Roles'), roles.map(({name: role, purpose}) =>
    check([h('strong', role), ' ', purpose], role, {checked: user.roles.includes(role)}))),
  field('Only these supply groups, with commas between', 'supplyGroups',
    {value: user.supplyGroups.join(', '), pattern: '[0-9, ]*'}),
  h('fieldset', h('legend', 'Limits, in 0.1 kWh or 0.00001 of the currency; empty for none'),
    row(Object.entries(LIMITS).map(([name, label]) => whole(label, name, {value: user[name]})))),
  row(Object.entries(RATES).map(([name, label]) => whole(label, name, {value: user[name]}))),
  check('Safe replay: a repeated messageId gives the same tokens', 'safeReplay', {checked: user.safeReplay}),
  check('Disabled', 'disabled', {checked: user.disabled}),
  willWait(user.name ? 'Disabling, safe replay and your own password take effect at once. ' +
    'Any other change waits for another administrator.' : 'A new user waits for another administrator.'),
];

const userIn = (values, roles) => ({
  name: values.name,
  password: values.password || undefined,
  roles: roles.map(({name}) => name).filter((role) => role in values),
  supplyGroups: (values.supplyGroups.match(/\d+/g) || []).map(Number),
  safeReplay: 'safeReplay' in values,
  disabled: 'disabled' in values,
  ...Object.fromEntries(Object.keys({...LIMITS, ...RATES})
    .map((name) => [name, values[name] ? Number(values[name]) : null])),
});

function remarks(before, saved) {
  if (!saved.approval) return saved.warning && notice('warn', `Saved ${saved.name}. ${saved.warning}`);
  return [saved.user && saved.user.disabled && !before.disabled && notice('good', `${before.name} is disabled now.`),
    waitingNotice(saved), saved.warning && notice('warn', saved.warning)];
}

export async function usersPage() {
  const page = h('section.card');
  function edit(user, roles) {
    const [method, route] = user.name ? ['PATCH', path`/users/${user.name}`] : ['POST', '/users'];
    const box = dialog(user.name || 'New user', form('Save', userFields(user, roles), async (values) => {
      const saved = await call(method, route, userIn(values, roles));
      await list(remarks(user, saved));
      box.close();
    }));
  }
  async function list(notices) {
    const {users, roles} = await get('/users');
    const newUser = {roles: ['sell'], supplyGroups: session.user.supplyGroups};
    return fill(page, notices, table(users, {
      'Name': (user) => user.name,
      'Roles': (user) => user.roles.join(', '),
      'Supply groups': (user) => user.supplyGroups.join(', ') || 'All',
      'State': (user) => user.disabled ? badge('plain', 'disabled') : badge('good', 'active'),
      '': (user) => button('Edit', () => edit(user, roles)),
    }), h('div.actions', button('Add a user', () => edit(newUser, roles))));
  }
  return list();
}
