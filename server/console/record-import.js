// Many meter records at once: from a list, or from the ledger. Each is tried before it is applied.

import {call, withQuery} from './api.js';
import {card, count, facts, fill, h, notice, table} from './dom.js';
import {meterLink} from './entries.js';
import {check, choice, field, row, trialForm, trimmed, whole} from './forms.js';
import {questionFields} from './list-questions.js';
import {ALGORITHMS} from './meter-fields.js';
import {failure, tell} from './notices.js';
import {recordInWords} from './record-words.js';
import {waitingNotice, willWait} from './waiting.js';
import {inPlainWords} from './wording.js';

const LARGEST_LIST_BYTES = 2 << 20;

const EXAMPLE_COLUMNS = {
  'Meter': (example) => meterLink(example.drn),
  'Effect': (example) => example.effect,
  'Record': (example) => h('small', recordInWords(example.was ?? '')),
  'Given': (example) => h('small', recordInWords(example.wanted)),
};

const READING_COLUMNS = {'Column': (column) => column.heading, 'Read as': (column) => column.meaning};

const counts = ({added, changed, unchanged, outdated}) => facts(
  {Added: count(added), Changed: count(changed), Unchanged: count(unchanged), Outdated: outdated && count(outdated)});

const applied = (effects) =>
  waitingNotice(effects) || notice('good', h('strong', 'The records are saved.'), counts(effects));

/** Shows a dry run, with a button that does the same in earnest. */
async function tryOut(run) {
  const effects = await run(true);
  const ending = h('div');
  const onclick = async () => tell(fill(ending, h('p.muted', 'Saving…')), await run(false).then(applied, failure));
  return [notice('plain', h('strong', 'Nothing is changed yet. This would happen:'), counts(effects)),
    effects.outdated > 0 && notice('warn', 'An outdated row names a key from which this service has moved the meter, ',
      'so that key is skipped.'),
    effects.warnings.length > 0 &&
      notice('warn', h('div.warnings', {tabindex: 0},
        effects.warnings.map((warning) => h('p', inPlainWords(warning))))),
    effects.columns && table(effects.columns, READING_COLUMNS),
    effects.examples.length > 0 && table(effects.examples, EXAMPLE_COLUMNS),
    fill(ending, effects.added + effects.changed + effects.outdatedAdded > 0 && [
      willWait('A second person must approve this.'),
      h('div.actions', h('button', {type: 'button', onclick}, 'Save the records'))])];
}

async function checkList({file, ...typed}, questions, forAllRows) {
  if (file.size === 0) throw new Error(`${file.name} is empty.`);
  if (file.size > LARGEST_LIST_BYTES) {
    throw new Error('This page takes a list of up to 2 MiB. For a larger one, run: stsvend meters import');
  }
  const [options, {columns, sheet}] = [trimmed(typed), questions.answers()];
  if (sheet && options.sheet && sheet !== options.sheet) throw new Error('Two sheets are named. Keep one of them.');
  const terms = {...options, sheet: sheet || options.sheet, columns: [options.columns, ...columns].join('\n').trim()};
  try {
    return await tryOut((dryRun) =>
      call('POST', withQuery('/meter-imports', {...terms, dryRun, questions: true}), file));
  } catch (error) {
    if (error.message.includes('--')) forAllRows.open = true;
    if (error.questions) return questions.ask(error.questions);
    throw error;
  }
}

function listForm() {
  const questions = questionFields();
  const forAllRows = h('details', h('summary', 'For a list that lacks a column, or has other headings'),
    row(whole('Supply group', 'sgc'), whole('Key revision', 'krn'), whole('Tariff index', 'ti'),
      choice('Algorithm', 'ea', [['', ''], ...ALGORITHMS]), field('Sheet', 'sheet')),
    h('label', 'What other columns hold, each on a line as HEADING=FIELD',
      h('textarea', {name: 'columns', rows: 2, placeholder: 'Level=ti'})));
  const list = field('List', 'file', {type: 'file', required: true, onchange: questions.forget});
  return trialForm('Check the list', [list, forAllRows, questions.node],
    (values) => checkList(values, questions, forAllRows));
}

const checkLedger = ({sgc, replace}) => tryOut((dryRun) =>
  call('POST', '/meter-adoptions', {dryRun, sgc: sgc ? Number(sgc) : undefined, replace: Boolean(replace)}));

export const importPage = async () => h('div.steps',
  card('From a list', h('p.muted', 'CSV or .xlsx, with columns for the meter’s number, supply group (SGC), key ',
    'revision (KRN), tariff index (TI) and algorithm (EA), or for its IDRecord.'),
  listForm()),
  card('From the ledger', h('p.muted', 'Each meter that was sold to gets a record of the key on which its latest ',
    'tokens left it.'),
  trialForm('Check the ledger', [row(whole('Only this supply group', 'sgc')),
    check('Also correct records whose meter has since been sold to under another key', 'replace')], checkLedger)));
