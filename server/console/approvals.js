// Changes that wait for a second person. #approvals lists them, and #approvals?id=7 shows and decides one.

import {address, go} from './address.js';
import {call, get, path, save, session} from './api.js';
import {badge, button, card, dialog, facts, h, notice, time} from './dom.js';
import {field, form} from './forms.js';
import {loadOutcome, requestToSend} from './key-loading.js';
import {failure} from './notices.js';
import {pagedInAddress} from './paging.js';
import {noApprover} from './waiting.js';
import {inPlainWords} from './wording.js';

const STATES = {
  pending: ['warn', 'waiting'], approved: ['warn', 'approved'], done: ['good', 'done'], failed: ['bad', 'failed'],
};
const stateOf = ({state, lacksApprover}) =>
  lacksApprover ? badge('bad', 'nobody can approve') : badge(...STATES[state] || ['plain', state]);

const COLUMNS = {
  'Request': (request) => request.id,
  'Change': (request) => h('a', {href: address('approvals', {id: request.id})}, request.title),
  'Asked by': (request) => request.requestedBy,
  'Time (UTC)': (request) => time(request.requestedAt),
  'State': stateOf,
};

const RESULTS = {
  'load-keys': loadOutcome,
  'request-keys': (result) => requestToSend(result.email, 'the KMC', 'request.txt'),
  'void-sale': (result) => notice('good', `It is voided. ${result.warning}`),
  'import-sales': () => notice('good', 'The import has begun. A long one goes on in the background.'),
  'load-ditk': (result) => notice('good', `The DITK's check value is ${result.checkValue}.`),
};

function ending(request) {
  if (request.state === 'approved') {
    return notice('warn', 'The change is being made. If this state lasts, its node failed meanwhile: ',
      'the audit trail says how far it got.');
  }
  if (request.state === 'failed') return notice('bad', `It was approved, but failed. ${inPlainWords(request.reason)}`);
  if (request.state === 'outdated') return notice('warn', inPlainWords(request.whyNot));
  if (request.state !== 'done') return notice('plain', 'Nothing was changed.');
  return request.kind in RESULTS ? RESULTS[request.kind](request.result) : notice('good', 'The change was made.');
}

function decisions(request) {
  const isOwn = request.requestedBy === session.user.name;
  const verb = isOwn ? 'Withdraw' : 'Reject';
  async function decide(route, body) {
    try {
      await call('POST', route, body);
    } catch (error) {
      // A request that has ended all the same must lose its buttons, and its page says why it ended.
      const {state} = await get(path`/approvals/${request.id}`).catch(() => request);
      if (state === 'pending') throw error;
    }
    go('approvals', {id: request.id});
  }
  const refuse = request.mayReject && button(verb, () =>
    dialog(`${verb} request ${request.id}?`, form(`${verb} the request`,
      field('Reason, for the audit trail', 'reason', {maxlength: 160, autofocus: true}),
      (values) => decide(path`/approvals/${request.id}/reject`, values))));
  if (request.whyNot) {
    return [notice('plain', request.whyNot), request.lacksApprover && notice('warn', noApprover(request)),
      h('div.actions', refuse)];
  }
  return form('Approve and make the change', [], () => decide(path`/approvals/${request.id}/approve`), refuse);
}

/** The effects of an import give only examples, and end by naming the draft that has every row. */
function everyRow({kind, effects}) {
  const draft = kind === 'import-meters' && effects[effects.length - 1].match(/--draft (\d+)$/);
  return draft && h('p', button('Save every row as CSV', ({target}) =>
    save(`draft-${draft[1]}.csv`, path`/meter-drafts/${draft[1]}/rows.csv`, {})
      .catch((error) => target.after(failure(error)))));
}

function requestCard(request) {
  const waits = request.state === 'pending';
  const by = (user, at) => user && [user, ', ', time(at), ' UTC'];
  return h('div.steps', card(`Request ${request.id}: ${request.title}`,
    facts({
      'State': stateOf(request),
      'Asked by': by(request.requestedBy, request.requestedAt),
      [waits ? 'Expires' : 'Expired']: (waits || request.state === 'expired') && [time(request.expiresAt), ' UTC'],
      'Decided by': request.state !== 'outdated' && by(request.decidedBy, request.decidedAt),
      'Reason': !['failed', 'outdated'].includes(request.state) && request.reason,
    }),
    h('p', h('strong', waits ? 'What will happen' : 'What was asked for')),
    h('ul.effects', request.effects.map((line) => inPlainWords(line)).map((line) => line && h('li', line))),
    waits ? [everyRow(request), decisions(request)] : ending(request)),
  h('a', {href: '#approvals'}, 'All that wait'));
}

export async function approvalsPage(terms) {
  if (terms.id) return requestCard(await get(path`/approvals/${terms.id}`));
  const showsAll = terms.show === 'all';
  const other = showsAll ? h('a', {href: '#approvals'}, 'Show only waiting') :
    h('a', {href: address('approvals', {show: 'all'})}, 'Show all');
  return card('', h('div.spread', h('h2', showsAll ? 'All requests' : 'Requests that wait'), other),
    !session.needsApprovals && h('p.muted', 'No change needs a second person here.'),
    await pagedInAddress('approvals', terms, '/approvals', {all: showsAll}, COLUMNS,
      showsAll ? 'There has been no request.' : 'No request waits.'));
}
