import {fill, h, notice} from './dom.js';
import {failure, tell} from './notices.js';

export const field = (label, name, attributes = {}) =>
  h('label', label, h('input', {name, autocomplete: 'off', ...attributes}));

export const whole = (label, name, attributes = {}) =>
  field(label, name, {inputmode: 'numeric', pattern: '\\s*[0-9]+\\s*', title: 'A whole number', ...attributes});

/** `options` is a list of [value, text]. */
export const choice = (label, name, options, chosen) => h('label', label, h('select', {name},
  options.map(([value, text]) => h('option', {value, selected: String(value) === String(chosen)}, text))));

export const check = (label, name, attributes = {}) =>
  h('label.check', h('input', {type: 'checkbox', name, ...attributes}), h('span', label));

export const row = (...fields) => h('div.fields', fields);

export const dayFields = ({from, to}, firstLabel = 'First day (UTC)') =>
  [field(firstLabel, 'from', {type: 'date', value: from}), field('Last day', 'to', {type: 'date', value: to})];

export function zoneField({timeZone}, usualZone) {
  const zones = ['UTC', ...Intl.supportedValuesOf ? Intl.supportedValuesOf('timeZone') : []];
  return [field('Time zone', 'timeZone', {value: timeZone, placeholder: usualZone, list: 'zones'}),
    h('datalist', {id: 'zones'}, zones.map((value) => h('option', {value})))];
}

export const trimmed = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value.trim()]));

/**
 * Runs `action` with the values, once at a time, and shows beneath the form what it returns or throws.
 * `others` are buttons to stand beside the first; a submit button among them adds its name to the values.
 */
export function form(verb, fields, action, ...others) {
  const outcome = h('div.outcome', {'aria-live': 'polite'});
  async function onsubmit(event) {
    event.preventDefault();
    if (node.hasAttribute('aria-busy')) return;
    node.setAttribute('aria-busy', 'true');
    fill(outcome);
    try {
      tell(outcome, await action(Object.fromEntries(new FormData(node, event.submitter)), node));
    } catch (error) {
      tell(outcome, failure(error, node));
    }
    node.removeAttribute('aria-busy');
  }
  const node = h('form', {onsubmit}, fields, h('div.actions', h('button', verb), others), outcome);
  return node;
}

/**
 * A form whose action is a dry run. That holds only for the values that were tried, so any change to them takes away
 * what it has shown, and calls `clear` for whatever it has put elsewhere.
 */
export function trialForm(verb, fields, action, clear = () => {}) {
  let changes = 0;
  const node = form(verb, fields, async (values) => {
    const before = changes;
    clear();
    const shown = await action(values);
    if (changes === before) return shown;
    clear();
    return notice('plain', 'The form was changed meanwhile. Check it again.');
  });
  // Choosing the same file again gives only the event cancel.
  for (const name of ['input', 'change', 'cancel']) {
    node.addEventListener(name, () => {
      changes += 1;
      fill(node.querySelector(':scope > .outcome'));
      clear();
    });
  }
  return node;
}

/** A text, zip or e-mail to choose or to paste; `fileIn` gives its bytes, in whatever encoding it was saved. */
export const fileFields = (label) => [
  field(label, 'file', {type: 'file'}),
  h('details', h('summary', 'Or paste the e-mail'), h('textarea', {name: 'text', rows: 5, 'aria-label': label})),
];

export function fileIn({file, text}) {
  if (file.name && text.trim()) throw new Error('Choose a file or paste its text, not both.');
  if (!file.name && !text.trim()) throw new Error('Choose a file, or paste its text.');
  return file.name ? file : new Blob([text]);
}
