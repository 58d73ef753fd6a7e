import {card, time} from './dom.js';
import {paged} from './paging.js';

export const auditPage = async () => card('', await paged('/audit', {}, {
  'Time (UTC)': (entry) => time(entry.at),
  'Who': (entry) => entry.actor,
  'What': (entry) => entry.action,
  'Subject': (entry) => entry.subject,
  'Detail': (entry) => entry.detail,
}, 'Nothing has been recorded.'));
