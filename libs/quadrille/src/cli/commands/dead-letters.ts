import { type Command, Option } from 'commander';
import type { Bytes, DeadLetter, DeadLetterDetail, DeadLetterFilter } from '../../entries/operations.js';
import { counted, duration } from '../../util/wording.js';
import { EXIT, wholeNumber } from '../command.js';
import { jsonFrom } from '../input.js';
import { notBlank, operate, report } from '../operate.js';
import { type OperatorFlags, repair, showPlan, withOperatorFlags, withRepairFlags } from '../repairing.js';
import { block, oneLine, table } from '../terminal.js';

interface Flags extends OperatorFlags {
  readonly service?: string;
  readonly saga?: string;
  readonly type?: string;
  readonly error?: string;
  readonly all?: boolean;
  readonly yes?: boolean;
}

export function deadLetters(program: Command): void {
  const group = program
    .command('dead-letters')
    .description('look at, retry, correct or discard events that failed for good');
  const selecting = (name: string, description: string): Command =>
    group
      .command(name)
      .description(description)
      .argument('[ids...]', 'such as order:12')
      .option('--service <name>', 'only those of this service', notBlank)
      .option('--saga <id>', 'only those of this saga', notBlank)
      .option('--type <type>', 'only events of this type', notBlank)
      .option('--error <text>', 'only those whose error contains this', notBlank)
      .option('--json', 'print JSON');

  selecting('list', 'list dead letters, oldest first')
    .option('--limit <count>', 'the most to list', wholeNumber(1, 100_000), 100)
    .action(list);
  group
    .command('show')
    .description('show one with its error, its payload and what is held behind it')
    .argument('<id>', 'such as order:12')
    .addOption(new Option('--payload', 'print only its payload, to edit for "correct"').conflicts('json'))
    .option('--json', 'print JSON')
    .action(show);
  withRepairFlags(group.command('correct'))
    .description('give one a new payload, and retry it; the original is kept')
    .argument('<id>', 'such as order:12')
    .requiredOption('--payload <json>', 'JSON, or @file', notBlank)
    .action(async (id: string, { payload }: { payload: string }, command: Command) =>
      repair(command, { action: 'correct', id, payload: await jsonFrom(payload) }),
    );
  withOperatorFlags(selecting('retry', 'run them again, and then what is held behind them'))
    .option('--all', 'every dead letter')
    .action((ids: string[], flags: Flags, command: Command) => release('retry', ids, flags, command));
  withOperatorFlags(selecting('discard', 'drop them for good, and let what is held behind them run'))
    .option('--all', 'every dead letter')
    .option('--yes', 'needed unless they are named by id')
    .action((ids: string[], flags: Flags, command: Command) => release('discard', ids, flags, command));
}

function filterOf(ids: string[], { service, saga, type, error }: Flags): DeadLetterFilter {
  return { ids: ids.length > 0 ? ids.map((id) => id.trim()) : undefined, service, sagaId: saga, type, error };
}

function list(ids: string[], flags: Flags & { limit: number }, command: Command): Promise<void> {
  return operate(command, async ({ operations, system }) => {
    const page = await operations.listDeadLetters(system, filterOf(ids, flags), flags.limit);
    const lines = [table([['ID', 'TYPE', 'SAGA', 'FAILED', 'TRIES', 'HELD', 'ERROR'], ...page.items.map(rowOf)])];
    if (page.total > page.items.length) lines.push(`${page.items.length} of ${page.total}; --limit shows more.`);
    report(command, page, page.total === 0 ? 'No dead letters.' : lines.join('\n'));
  });
}

function rowOf({ id, type, sagaId, failedAt, attempts, held, error }: DeadLetter): (string | number)[] {
  const failed = `${duration(Date.now() - failedAt.getTime())} ago`;
  return [id, oneLine(type ?? '?', 40), oneLine(sagaId, 40), failed, attempts, held, oneLine(error, 80)];
}

function show(id: string, { payload }: { payload?: boolean }, command: Command): Promise<void> {
  return operate(command, async ({ operations, system }) => {
    const letter = await operations.readDeadLetter(system, id);
    if (!letter) throw new Error(`There is no dead letter ${id}.`);
    report(command, letter, payload ? payloadOf(letter) : detailOf(letter));
  });
}

/** What a terminal would obey is escaped, which leaves JSON meaning the same. */
function payloadOf({ id, decoded, payload }: DeadLetterDetail): string {
  const text = decoded ?? (payload?.encoding === 'utf8' ? payload.data : undefined);
  if (text === undefined) throw new Error(`The payload of ${id} is not text. Leave out --payload to see its bytes.`);
  return text
    .trim()
    .split(/\r?\n/)
    .map((line) => oneLine(line.replace(/^\t+/, (tabs) => '  '.repeat(tabs.length))))
    .join('\n');
}

function detailOf(letter: DeadLetterDetail): string {
  const { behind, held, stack } = letter;
  const section = (title: string, text: string): string => `${title}\n${block(text)}`;
  const bytes = (title: string, value: Bytes | null): string =>
    value
      ? section(value.encoding === 'utf8' ? title : `${title} (not text, so in base64)`, value.data)
      : `No ${title.toLowerCase()}`;
  const queue = table(behind.map(({ type, position, dead }) => [type ?? '?', position, dead ? 'a dead letter' : '']));
  return [
    table([
      ['Dead letter', letter.id],
      ['Type', letter.type ?? 'unknown'],
      ['Saga', letter.sagaId],
      ['For', letter.subscription === null ? `a ${letter.kind}` : `the subscription ${letter.subscription}`],
      ['From', letter.topic === null ? "the service's own schedule" : letter.position],
      ['Failed', `${letter.failedAt.toISOString()}, after ${counted(letter.attempts, 'attempt')}`],
    ]),
    section('Error', stack?.includes(letter.error) ? stack : [letter.error, stack ?? []].flat().join('\n')),
    section('Headers', table(Object.entries(letter.headers)) || 'none'),
    bytes('Key', letter.key),
    bytes('Payload', letter.decoded === undefined ? letter.payload : { encoding: 'utf8', data: letter.decoded }),
    held === 0
      ? 'Nothing is held behind it.'
      : section(`Held behind it: ${held}${held > behind.length ? `, of which the first ${behind.length}` : ''}`, queue),
  ].join('\n\n');
}

async function release(verb: 'retry' | 'discard', ids: string[], flags: Flags, command: Command): Promise<void> {
  const filter = filterOf(ids, flags);
  if (!flags.all && Object.values(filter).every((value) => value === undefined)) {
    throw new Error(`Say which to ${verb}: by id, by --service, --saga, --type or --error, or --all.`);
  }
  await operate(command, async ({ operations, system }) => {
    const found = await operations.findDeadLetterIds(system, filter);
    if (found.length > 0 || flags.dryRun) {
      const plan = await operations.planRepair(system, {
        action: verb,
        deadLetters: flags.dryRun ? filter : { ids: found },
      });
      if (plan.skipped.length > 0) process.exitCode = EXIT.foundProblems;
      if (showPlan(command, plan)) return;
    }
    if (verb === 'discard' && !filter.ids && !flags.yes && found.length > 0) {
      throw new Error(`This would drop ${counted(found.length, 'dead letter')} for good. Add --yes to go ahead.`);
    }
    const done = await operations[`${verb}DeadLetters`](system, found, { who: flags.who, why: flags.why });
    const released = new Set(done);
    const missing = filter.ids?.filter((id) => !released.has(id)) ?? [];
    const lines = [`${verb === 'retry' ? 'Retrying' : 'Discarded'} ${counted(done.length, 'dead letter')}.`];
    if (missing.length > 0) lines.push(`Not found: ${missing.join(', ')}.`);
    report(command, { [verb === 'retry' ? 'retried' : 'discarded']: done, missing }, lines.join(' '));
    if (missing.length > 0) process.exitCode = EXIT.foundProblems;
  });
}
