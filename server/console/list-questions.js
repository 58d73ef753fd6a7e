// The questions that a list of meters raises, as a choice for each column.

import {fill, h, notice} from './dom.js';
import {inPlainWords} from './wording.js';

function answerField({question, column, choices}) {
  const options = choices.map(({value, meaning}) => h('option', {value}, meaning));
  return h('label', h('strong', column || 'Sheet to read'), h('div', inPlainWords(question)),
    h('select', {required: true, 'data-column': column || ''}, h('option', {value: ''}, 'Choose…'), options));
}

/** A part of a form. The answers stay in it, to be changed, until it is told to forget them. */
export function questionFields() {
  const node = h('div.questions');
  const selects = () => [...node.querySelectorAll('select')];
  return {
    node,
    forget: () => fill(node),

    /** The route's parameters `columns`, as a list of lines, and `sheet`. */
    answers: () => ({
      columns: selects().filter(({dataset}) => dataset.column).map(({dataset, value}) => `${dataset.column}=${value}`),
      sheet: selects().filter(({dataset}) => !dataset.column).map(({value}) => value)[0],
    }),

    /** Adds a choice for each question that has some. Returns what to show beneath the form. */
    ask(questions) {
      const open = questions.filter(({choices}) => choices.length > 0);
      const isAskedAgain = ({dataset}) => open.some(({column = ''}) => column === dataset.column);
      selects().filter(isAskedAgain).forEach((select) => select.parentNode.remove());
      node.append(...open.map(answerField));
      return [open.length > 0 && notice('warn', 'Answer the questions above, and check again.'),
        questions.filter(({choices}) => choices.length === 0)
          .map(({question}) => notice('bad', inPlainWords(question)))];
    },
  };
}
