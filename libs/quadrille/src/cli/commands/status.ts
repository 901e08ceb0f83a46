import type { Command } from 'commander';
import type { Finding, Liveness, ServiceStatus } from '../../entries/operations.js';
import { counted, duration } from '../../util/wording.js';
import { EXIT } from '../command.js';
import { caveatsOf, operate, report } from '../operate.js';
import { oneLine, table } from '../terminal.js';

const HEADINGS = [
  'SERVICE',
  'OUTBOX',
  'OLDEST',
  'LAG',
  'SCHEDULED',
  'DUE',
  'RETRYING',
  'HELD',
  'DEAD',
  'REPLICAS',
  'RELAY',
];

export function status(program: Command): void {
  program
    .command('status')
    .description("show whether each service and relay runs, and each service's outbox, lag, jobs and dead letters")
    .option('--strict', 'also exit with 1 if a service, relay or subscription is down, failing or unknown')
    .option('--json', 'print JSON')
    .action(({ strict }: { strict?: boolean }, command: Command) =>
      operate(command, async ({ operations, system, config }) => {
        const found = await operations.statusOf(system, config.hidden);
        const { services, errors, findings } = found;
        const notes = [
          ...findings.flatMap(linesOf),
          ...[...services.flatMap(lagsOf), ...services.flatMap(deadLettersOf)].map((note) => oneLine(note)),
          ...caveatsOf({ config, system }, found.warnings),
        ];
        report(command, found, [table([HEADINGS, ...services.map(rowOf)]), notes.join('\n')].join('\n\n').trimEnd());
        // Scripts run this while services are stopped on purpose, as around a restore, so that alone is no problem.
        const isStuck = services.some(({ jobs, outbox, inDoubt }) => jobs.dead > 0 || outbox?.refused || inDoubt);
        const isUnwell = strict && findings.some(({ level }) => level !== 'warning');
        if (errors.length > 0 || isStuck || isUnwell) process.exitCode = EXIT.foundProblems;
      }),
    );
}

function rowOf({ service, outbox, groups, jobs, liveness }: ServiceStatus): (string | number)[] {
  return [
    service,
    outbox?.events ?? '-',
    outbox?.age == null ? '-' : duration(outbox.age),
    groups?.reduce((sum, { lag }) => sum + lag, 0) ?? '?',
    ...[jobs.scheduled, jobs.due, jobs.retrying, jobs.held, jobs.dead],
    ...[liveness.replicas, liveness.relay].map(cellOf),
  ];
}

function cellOf({ state, processes }: Liveness): string {
  return state === 'running' ? `${processes} running` : state;
}

function linesOf({ summary, details }: Finding): string[] {
  return [oneLine(summary), ...details.map((detail) => `  ${oneLine(detail)}`)];
}

function lagsOf({ groups }: ServiceStatus): string[] {
  return (groups ?? []).flatMap(({ name, lag }) => (lag > 0 ? `${name} is ${counted(lag, 'event')} behind.` : []));
}

function deadLettersOf({ service, jobs: { dead } }: ServiceStatus): string[] {
  return dead > 0 ? [`${service} has ${counted(dead, 'dead letter')}: see "quadrille dead-letters list".`] : [];
}
