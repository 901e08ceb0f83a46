import { type Command, InvalidArgumentError, Option } from 'commander';
import type { SagaFilter, SagaSummary } from '../../tools/history/sagas.js';
import { duration, listed } from '../../util/wording.js';
import { choreographyOf } from '../choreography.js';
import { EXIT, wholeNumber } from '../command.js';
import { age, hoursAgo } from '../input.js';
import { caveatsOf, notBlank, operate, report } from '../operate.js';
import { oneLine, table } from '../terminal.js';

const STATES = ['running', 'stuck', 'completed', 'compensated', 'settled'] as const;
const DEFAULT_LIMIT = 100;

interface Flags extends Pick<SagaFilter, 'saga' | 'olderThan' | 'waitingFor'> {
  readonly state?: SagaFilter['states'];
  readonly stuckAfter?: number;
  readonly hours?: number;
  readonly limit?: number;
  readonly ids?: boolean;
}

export function sagas(program: Command): void {
  program
    .command('sagas')
    .description('list sagas by state, age and what they wait for, oldest first')
    .option('--state <states>', `${STATES.join(', ')} or all, with commas between (default: running,stuck)`, states)
    .option('--saga <name>', 'only those of this definition', notBlank)
    .option('--older-than <age>', 'only those that began at least so long ago, such as 10m', age)
    .option('--waiting-for <name>', 'only those that wait for this service, actor or event', notBlank)
    .option('--stuck-after <age>', 'how long work may wait before its saga is stuck (default: 30s)', age)
    .option('--hours <n>', 'read only this far back in the topics', wholeNumber(1, 100_000))
    .option('--limit <count>', `the most to list (default: ${DEFAULT_LIMIT}, or with --ids all)`, wholeNumber(1))
    .addOption(new Option('--ids', 'print only their ids, for --sagas-from').conflicts('json'))
    .option('--json', 'print JSON')
    .action(async (flags: Flags, command: Command) => {
      const { state, saga, olderThan, waitingFor, stuckAfter, hours, ids } = flags;
      const { choreography } = await choreographyOf(command);
      const { listSagas } = await import('../../entries/history.js');
      await operate(command, async ({ system, config }) => {
        const found = await listSagas(
          system,
          { states: state, saga, olderThan, waitingFor, since: hoursAgo(hours) },
          { choreography, hidden: config.hidden, stuckAfter },
          flags.limit ?? (ids ? 1_000_000 : DEFAULT_LIMIT),
        );
        const { items, total, errors } = found;
        if (errors.length > 0) process.exitCode = EXIT.foundProblems;
        if (ids) return printIds(items, errors);
        const isNarrowed = [saga, olderThan, waitingFor, hours].some((filter) => filter !== undefined);
        const none = `No saga that is ${listed(state ?? ['running', 'stuck'], 'or')} ${isNarrowed ? 'matches those filters' : 'was found'}.`;
        const lines = [
          total === 0 ? none : table([['ID', 'SAGA', 'STATE', 'AGE', 'WHERE IT STANDS'], ...items.map(rowOf)]),
          ...(total > items.length ? [`${items.length} of ${total}; --limit shows more.`] : []),
          ...caveatsOf({ config, system }, errors),
        ];
        report(command, found, lines.join('\n'));
      });
    });
}

/** A repair that is fed these would act on the wrong sagas if a state were in doubt, or an id had a line break. */
function printIds(items: readonly SagaSummary[], [error]: readonly string[]): void {
  if (error) throw new Error(error);
  for (const { id } of items) console.log(oneLine(id));
}

function rowOf({ id, saga, state, startedAt, summary }: SagaSummary): string[] {
  return [id, saga ?? '?', state, duration(Date.now() - +startedAt), oneLine(summary, 200)];
}

function states(text: string): SagaFilter['states'] {
  const names = text
    .toLowerCase()
    .split(',')
    .map((name) => name.trim());
  if (names.includes('all')) return STATES;
  const known = STATES.filter((state) => names.includes(state));
  if (known.length === new Set(names).size) return known;
  throw new InvalidArgumentError(`It must be ${listed([...STATES, 'all'], 'or')}.`);
}
