// Builds pages. A string only ever becomes a text node, so nothing that a user typed is read as HTML.

/** Children may be nested in arrays. Those that are false, null or undefined are left out. */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return parent;
}

/** `h('a.quiet', {href}, 'text')`. The attributes may be left out; `onclick` and the like take functions. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const node = document.createElement(tag);
  node.classList.add(...classes);
  const attributes = children[0] && children[0].constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) node.addEventListener(name.slice(2), value);
    else if (![false, null, undefined].includes(value)) node.setAttribute(name, value === true ? '' : value);
  }
  return fill(node, children);
}

export const card = (title, ...children) => h('section.card', title && h('h2', title), children);

/** The tone is good, warn, bad or plain. */
export const badge = (tone, text) => h('span.badge.' + tone, text);

export const notice = (tone, ...children) =>
  h('div.notice.' + tone, {role: tone === 'bad' ? 'alert' : 'status'}, children);

export const button = (text, onclick) => h('button.quiet', {type: 'button', onclick}, text);

export const facts = (pairs) => h('dl', Object.entries(pairs).map(
  ([name, value]) => (value || value === 0) && [h('dt', name), h('dd', value)]));

/** `columns` maps each heading to a function that makes a row's cell. */
export function table(rows, columns, whenEmpty) {
  if (rows.length === 0) return h('p.muted', whenEmpty);
  const toRow = (row) => h('tr', Object.entries(columns).map(
    ([heading, cell]) => h('td', {'data-label': heading}, h('div', cell(row)))));
  const toHeading = (heading) => h('th', {'data-label': heading}, heading);
  return h('table', h('thead', h('tr', Object.keys(columns).map(toHeading))), h('tbody', rows.map(toRow)));
}

/** Opens a modal dialog. Escape closes it, and the focus goes back to where it was. */
export function dialog(title, ...children) {
  const box = h('dialog', {'aria-label': title, onclose: () => box.remove()},
    h('div.spread.screen', h('h2', title), button('Close', () => box.close())), children);
  document.body.append(box);
  box.showModal();
  return box;
}

/** Resolves to whether the user pressed the button `verb`. */
export function confirmed(title, verb, ...children) {
  return new Promise((resolve) => {
    const box = dialog(title, children, h('div.actions', h('button', {type: 'button', onclick: () => {
      resolve(true);
      box.close();
    }}, verb)));
    box.addEventListener('close', () => resolve(false));
  });
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  h('a', {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export const DAY_MS = 86400000;

export function dayAfter(date) {
  if (!/^\d{4}-\d\d-\d\d$/.test(date) || Number.isNaN(Date.parse(date))) {
    throw new Error(`The last day, ${date}, is not a date such as 2026-03-02.`);
  }
  return new Date(Date.parse(date) + DAY_MS).toISOString().slice(0, 10);
}

export const count = (number) => number.toLocaleString('en');
export const day = (iso) => iso && h('time', iso.slice(0, 10));
export const time = (iso) => h('time', iso.slice(0, 19).replace('T', ' '));
export const inFours = (digits) => digits.replace(/(.{4})(?=.)/g, '$1 ');
export const ungrouped = (typed) => typed.replace(/[\s\u2010-\u2015-]/g, '');
export const daysUntil = (iso) => (Date.parse(iso) - Date.now()) / DAY_MS;
export const sgcText = (sgc) => String(sgc).padStart(6, '0');
export const keyName = (key) => `${sgcText(key.sgc)}/${key.krn}`;
