// Signing in, and moving between pages. A page is a function that is given the terms in its URL, as in
// #ledger?user=shop, and resolves to its contents.

import {hasRole, mayHelp, resume, session, signIn, signOut} from './api.js';
import {approvalsPage} from './approvals.js';
import {auditPage} from './audit.js';
import {dashboardPage} from './dashboard.js';
import {button, card, failure, fill, h, notice} from './dom.js';
import {field, form} from './forms.js';
import {helpPage} from './help.js';
import {issuePage} from './issue.js';
import {keyChangesPage} from './key-changes.js';
import {loadKeysPage} from './key-loading.js';
import {keysPage} from './keys.js';
import {ledgerPage} from './ledger.js';
import {meterPage} from './meter.js';
import {recordPage, recordTitle} from './record.js';
import {importPage} from './record-import.js';
import {recordsPage} from './records.js';
import {reportsPage} from './reports.js';
import {searchBox, searchPage} from './search.js';
import {usersPage} from './users.js';
import {verifyPage} from './verify.js';

const mayVerify = () => hasRole('sell', 'vend', 'engineer', 'audit');
const maySeeMeters = () => mayHelp() || hasRole('operate');
/** A page that is `under` another is reached from there, and is not in the menu. */
const PAGES = [
  {id: 'dashboard', title: 'Dashboard', build: dashboardPage, isOffered: () => true},
  {id: 'issue', title: 'Issue', build: issuePage, isOffered: () => hasRole('sell', 'vend', 'engineer')},
  {id: 'verify', title: 'Verify', build: verifyPage, isOffered: mayVerify},
  {id: 'meter', title: 'Meter', build: meterPage, isOffered: () => session.hasVirtualMeter && mayVerify()},
  {id: 'help', title: 'Help desk', build: helpPage, isOffered: mayHelp},
  {id: 'search', title: 'Search', under: 'help', build: searchPage, isOffered: mayHelp},
  {id: 'records', title: 'Meter records', build: recordsPage, isOffered: () => hasRole('operate', 'audit')},
  {id: 'record', title: recordTitle, under: 'records', build: recordPage, isOffered: maySeeMeters},
  {id: 'import', title: 'Import records', under: 'records', build: importPage, isOffered: () => hasRole('operate')},
  {id: 'key-changes', title: 'Key changes', under: 'records', build: keyChangesPage,
    isOffered: () => hasRole('operate', 'audit')},
  {id: 'ledger', title: 'Ledger', build: ledgerPage, isOffered: () => hasRole('audit')},
  {id: 'reports', title: 'Reports', build: reportsPage, isOffered: () => hasRole('operate', 'audit')},
  {id: 'keys', title: 'Keys', build: keysPage, isOffered: () => hasRole('operate', 'audit')},
  {id: 'load', title: 'Load keys', build: loadKeysPage, isOffered: () => hasRole('operate')},
  {id: 'users', title: 'Users', build: usersPage, isOffered: () => hasRole('admin')},
  {id: 'approvals', title: 'Approvals', build: approvalsPage,
    isOffered: () => (session.needsApprovals || location.hash.startsWith('#approvals')) &&
      hasRole('admin', 'operate', 'audit')},
  {id: 'audit', title: 'Audit trail', build: auditPage, isOffered: () => hasRole('audit')},
];

const [nav, search, account, main] =
  ['nav', '.search', '.account', 'main'].map((selector) => document.querySelector(selector));
let visits = 0;

function present(title, contents) {
  document.title = `${title} · stsvend`;
  document.querySelectorAll('dialog').forEach((box) => box.close());
  fill(main, h('h1', {tabindex: -1}, title), contents);
  main.classList.toggle('narrow', !session.user);
  (main.querySelector('[autofocus]') || main.firstChild).focus();
}

function showSignIn(message) {
  visits += 1;
  fill(nav);
  fill(search);
  fill(account);
  present('Sign in', card('', message && notice('warn', message), form('Sign in', [
    field('User', 'username', {required: true, autofocus: true, autocomplete: 'username'}),
    field('Password', 'password', {required: true, type: 'password', autocomplete: 'current-password'}),
  ], ({username, password}) => signIn(username, password).then(show))));
}

async function leave() {
  try {
    await signOut();
    location.replace('/');  // so that nothing of this user's stays in memory
  } catch (error) {
    showSignIn(`This tab is signed out, but the server was not told. ${error.message}`);
  }
}

async function show() {
  if (!session.user) return showSignIn();
  const visit = ++visits;
  const offered = PAGES.filter((each) => each.isOffered());
  const [, wanted, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  const page = offered.find(({id}) => id === wanted) || offered[0];
  const terms = Object.fromEntries(new URLSearchParams(query));
  fill(nav, offered.filter(({under}) => !under).map(
    ({id, title}) => h('a', {href: '#' + id, 'aria-current': id === (page.under || page.id) && 'page'}, title)));
  fill(search, maySeeMeters() && searchBox(page.id === 'search' && terms.q));
  fill(account, h('span.muted', session.user.name), button('Sign out', leave));
  const contents = await page.build(terms).catch(failure);
  if (visit === visits) present(typeof page.title === 'string' ? page.title : page.title(terms), contents);
}

window.addEventListener('hashchange', show);
window.addEventListener('expired', () => showSignIn('Your sign-in has ended. Sign in again.'));
resume().then(show, (error) => error.code === 'EAuthentication.Token' || showSignIn(error.message));
