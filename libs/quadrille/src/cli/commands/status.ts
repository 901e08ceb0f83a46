import type { Command } from 'commander';
import type { ServiceStatus } from '../../entries/operations.js';
import { counted, duration } from '../../util/wording.js';
import { EXIT } from '../command.js';
import { caveatsOf, operate, report } from '../operate.js';
import { oneLine, table } from '../terminal.js';

const HEADINGS = ['SERVICE', 'OUTBOX', 'OLDEST', 'LAG', 'SCHEDULED', 'DUE', 'RETRYING', 'HELD', 'DEAD'];

export function status(program: Command): void {
  program
    .command('status')
    .description("show each service's outbox, lag, jobs and dead letters")
    .option('--json', 'print JSON')
    .action((_: object, command: Command) =>
      operate(command, async ({ operations, system, config }) => {
        const found = await operations.statusOf(system);
        const { services, errors } = found;
        const problems = [...errors, ...services.flatMap((service) => [...problemsOf(service)])];
        const notes = [...pauseOf(services), ...services.flatMap(lagsOf), ...problems].map((note) => oneLine(note));
        notes.push(...caveatsOf({ config, system }, found.warnings));
        report(command, found, [table([HEADINGS, ...services.map(rowOf)]), notes.join('\n')].join('\n\n').trimEnd());
        if (problems.length > 0) process.exitCode = EXIT.foundProblems;
      }),
    );
}

function rowOf({ service, outbox, groups, jobs }: ServiceStatus): (string | number)[] {
  return [
    service,
    outbox?.events ?? '-',
    outbox?.age == null ? '-' : duration(outbox.age),
    groups?.reduce((sum, { lag }) => sum + lag, 0) ?? '?',
    ...[jobs.scheduled, jobs.due, jobs.retrying, jobs.held, jobs.dead],
  ];
}

function pauseOf(services: readonly ServiceStatus[]): string[] {
  const ends = services.flatMap(({ pausedUntil }) => pausedUntil?.getTime() ?? []);
  if (ends.length === 0) return [];
  return [`Publishing is paused until ${new Date(Math.max(...ends)).toISOString()}, or "quadrille resume".`];
}

function lagsOf({ groups }: ServiceStatus): string[] {
  return (groups ?? []).flatMap(({ name, lag }) => (lag > 0 ? `${name} is ${counted(lag, 'event')} behind.` : []));
}

function* problemsOf({ service, outbox, jobs }: ServiceStatus): Iterable<string> {
  if (jobs.dead > 0) yield `${service} has ${counted(jobs.dead, 'dead letter')}: see "quadrille dead-letters list".`;
  if (outbox?.refused) {
    yield `Kafka refuses ${counted(outbox.refused, 'event')} of ${service}: see "quadrille refusals list".`;
  }
}
