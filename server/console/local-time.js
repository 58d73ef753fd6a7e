// Times at the counter are in the utility's time zone, as they are on a slip.

import {session} from './api.js';

/** Such as "2026-03-02 15:04". */
export const localTime = (moment) => new Intl.DateTimeFormat('sv-SE',
  {timeZone: session.utility.timeZone, dateStyle: 'short', timeStyle: 'short'}).format(new Date(moment));

/** The same, without the date if that is today. */
export function timeOfSale(moment) {
  const [date, time] = localTime(moment).split(' ');
  return localTime(Date.now()).startsWith(date) ? time : `${date} ${time}`;
}
