// Signing in, and moving between pages. A page is a function that is given the terms in its URL, as in
// #ledger?user=shop, and resolves to its contents.

import {termsIn} from './address.js';
import {may, resume, session, signIn, signOut} from './api.js';
import {approvalsPage} from './approvals.js';
import {auditPage} from './audit.js';
import {dashboardPage} from './dashboard.js';
import {button, card, fill, h, notice} from './dom.js';
import {field, form} from './forms.js';
import {helpPage} from './help.js';
import {issuePage} from './issue.js';
import {keyChangesPage} from './key-changes.js';
import {loadKeysPage} from './key-loading.js';
import {keysPage} from './keys.js';
import {ledgerPage} from './ledger.js';
import {meterPage} from './meter.js';
import {failureToLoad} from './notices.js';
import {recordPage, recordTitle} from './record.js';
import {importPage} from './record-import.js';
import {recordsPage} from './records.js';
import {reportsPage} from './reports.js';
import {searchBox, searchPage} from './search.js';
import {closeLatestSale} from './till.js';
import {usersPage} from './users.js';
import {verifyPage} from './verify.js';

/**
 * A page is offered to a user who may make one of the calls that it `needs`, and only `when` that holds. One that is
 * `under` another is reached from there, and is not in the menu.
 */
const PAGES = [
  {id: 'dashboard', title: 'Dashboard', build: dashboardPage, needs: ['showStatus']},
  {id: 'issue', title: 'Issue', build: issuePage, needs: ['issueCredit', 'issueManagement']},
  {id: 'verify', title: 'Verify', build: verifyPage, needs: ['verifyToken']},
  {id: 'meter', title: 'Meter', build: meterPage, needs: ['enterToken'], when: () => session.hasVirtualMeter},
  {id: 'help', title: 'Help desk', build: helpPage, needs: ['diagnoseToken']},
  {id: 'search', title: 'Search', under: 'help', build: searchPage, needs: ['search']},
  {id: 'records', title: 'Meter records', build: recordsPage, needs: ['searchMeters']},
  {id: 'record', title: recordTitle, under: 'records', build: recordPage, needs: ['showMeter']},
  {id: 'import', title: 'Import records', under: 'records', build: importPage, needs: ['importMeters']},
  {id: 'key-changes', title: 'Key changes', under: 'records', build: keyChangesPage, needs: ['showKeyChangeProgress']},
  {id: 'ledger', title: 'Ledger', build: ledgerPage, needs: ['searchLedger']},
  {id: 'reports', title: 'Reports', build: reportsPage, needs: ['reportSales']},
  {id: 'keys', title: 'Keys', build: keysPage, needs: ['listKeys']},
  {id: 'load', title: 'Load keys', build: loadKeysPage, needs: ['loadKeys']},
  {id: 'users', title: 'Users', build: usersPage, needs: ['listUsers']},
  {id: 'approvals', title: 'Approvals', build: approvalsPage, needs: ['listApprovals'],
    when: () => session.needsApprovals || location.hash.startsWith('#approvals')},
  {id: 'audit', title: 'Audit trail', build: auditPage, needs: ['showAudit']},
];

const [nav, search, account, main] =
  ['nav', '.search', '.account', 'main'].map((selector) => document.querySelector(selector));
/** A page that comes sooner than this takes the place of the old one without a flicker between. */
const LOADING_SHOWN_AFTER_MS = 250;
let visits = 0;

function present(title, contents) {
  document.title = `${title} · stsvend`;
  document.querySelectorAll('dialog').forEach((box) => box.close());
  fill(main, h('h1', {tabindex: -1}, title), contents);
  main.classList.toggle('narrow', !session.user);
  main.removeAttribute('aria-busy');
  (main.querySelector('[autofocus]') || main.firstChild).focus();
  main.querySelector('.timeline [aria-current]')?.scrollIntoView({block: 'nearest'});
}

/** Says that the page is loading, if `work` takes a while and no other page has been asked for. */
async function whileLoading(visit, work) {
  const timer = setTimeout(() => {
    if (visit !== visits) return;
    present('Loading…');
    main.setAttribute('aria-busy', 'true');
  }, LOADING_SHOWN_AFTER_MS);
  return work.finally(() => clearTimeout(timer));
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
    await closeLatestSale();
    await signOut();
    location.replace('/');  // so that nothing of this user's stays in memory
  } catch (error) {
    showSignIn(`This tab is signed out, but the server was not told. ${error.message}`);
  }
}

async function show() {
  if (!session.user) return showSignIn();
  const visit = ++visits;
  const offered = PAGES.filter(({needs, when = () => true}) => may(...needs) && when());
  const [, wanted, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  const page = offered.find(({id}) => id === wanted) || offered.find(({under}) => !under);
  const terms = termsIn(query);
  fill(nav, offered.filter(({under}) => !under).map(
    ({id, title}) => h('a', {href: '#' + id, 'aria-current': id === (page.under || page.id) && 'page'}, title)));
  fill(search, may('showMeter') && searchBox(page.id === 'search' && terms.q));
  fill(account, h('span.muted', session.user.name), button('Sign out', leave));
  const contents = await whileLoading(visit, page.build(terms)).catch(failureToLoad);
  if (visit === visits) present(typeof page.title === 'string' ? page.title : page.title(terms), contents);
}

async function start() {
  try {
    if (!session.user) await whileLoading(++visits, resume());
    show();
  } catch (error) {
    if (error.code !== 'EAuthentication.Token') present('No connection', card('', failureToLoad(error)));
  }
}

window.addEventListener('hashchange', start);
window.addEventListener('expired', () => showSignIn('Your sign-in has ended. Sign in again.'));
start();
