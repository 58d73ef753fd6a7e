// What a page says of a change that waits for a second person.

import {address} from './address.js';
import {session} from './api.js';
import {h, notice, time} from './dom.js';

/** Says, before a change is asked for, that it will wait. Nothing where no second person is needed. */
export const willWait = (words) => session.needsApprovals && h('p.muted', words);

export const noApprover = ({role}) =>
  `Nobody can approve it at present: that takes an enabled user with the role ${role}, who is another person.`;

/** For the reply to a change. Nothing if the change was made. */
export const waitingNotice = ({approval}) => approval && notice('warn',
  h('strong', 'Not done yet. '), `“${approval.title}” waits as `,
  h('a.whole', {href: address('approvals', {id: approval.id})}, `request ${approval.id}`),
  ` for another user with the role ${approval.role}, until `, time(approval.expiresAt), ' UTC.',
  approval.lacksApprover && ' ' + noApprover(approval));
