// How a page says what came of an action, that it is loading, or that it could not load.

import {showPageAnew} from './address.js';
import {button, fill, h, notice} from './dom.js';
import {inPlainWords} from './wording.js';

/** `form` has the fields that the error may be about. */
export const failure = (error, form) =>
  notice('bad', inPlainWords(error.message, form), error.code && h('small', ' ' + error.code));

/** Fills `holder`, and brings it onto the screen: it may be far from the button that was pressed. */
export function tell(holder, ...children) {
  if (fill(holder, children).hasChildNodes()) holder.scrollIntoView({block: 'nearest'});
  return holder;
}

export const loadingNotice = () => h('p.muted', {role: 'status'}, 'Loading…');

/** For what could not be read. */
export const failureToLoad = (error, tryAgain = showPageAnew) =>
  [failure(error), h('div.actions', button('Try again', tryAgain))];

/**
 * A part of a page that loads by itself, so that the rest need not wait for it. Its `load()` resolves once the part
 * shows what `build` has resolved to, or why that failed. Of two loads at once, the later one counts.
 */
export function part(build) {
  const node = h('div', loadingNotice());
  let loads = 0;
  async function load() {
    const turn = ++loads;
    const contents = await build().catch((error) => failureToLoad(error, () => fill(node, loadingNotice()) && load()));
    if (turn === loads) fill(node, contents);
  }
  return {node, load};
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls `work` every so often, and as soon as the tab is shown again, for as long as `node` is on the page. */
export function keepUp(node, periodMs, work) {
  let isWorking = false;
  function turn() {
    if (!node.isConnected) {
      clearInterval(timer);
      document.removeEventListener('visibilitychange', turn);
    } else if (!document.hidden && !isWorking) {
      isWorking = true;
      work().finally(() => {
        isWorking = false;
      });
    }
  }
  const timer = setInterval(turn, periodMs);
  document.addEventListener('visibilitychange', turn);
}
