import { resolve } from 'node:path';
import { styleText } from 'node:util';
import { type Command, Option } from 'commander';
import { breakingChanges, staleness } from '../../tools/check/changes.js';
import { checkChoreography } from '../../tools/check/check.js';
import { type DeployOrder, deployOrder } from '../../tools/check/deploy-order.js';
import type { Finding } from '../../tools/check/finding.js';
import { releaseNotes } from '../../tools/check/notes.js';
import { readSnapshot, type Snapshot, snapshotOf, writeSnapshot } from '../../tools/check/snapshot.js';
import type { Choreography } from '../../tools/manifest/choreography.js';
import { counted, shown } from '../../util/wording.js';
import { choreographyOf } from '../choreography.js';
import { EXIT, printJson } from '../command.js';

interface Options {
  readonly json?: boolean;
  readonly updateSnapshot?: boolean;
  readonly acceptBreaking?: boolean;
  readonly against?: string;
}

const NO_ORDER: DeployOrder = { services: [], reasons: [], findings: [] };

export function check(program: Command): void {
  program
    .command('check')
    .description('find the gaps in the choreography, the changes that would break it, and the order to deploy in')
    .option('--json', 'print the findings as JSON')
    .option('--update-snapshot', 'record the events, sagas and handlers, unless a change breaks something')
    .option('--accept-breaking', 'with --update-snapshot, record them even then')
    .addOption(
      new Option('--against <file>', 'compare with this snapshot, such as that of the release in production').conflicts(
        'updateSnapshot',
      ),
    )
    .action(run);
}

async function run({ json, updateSnapshot, acceptBreaking, against }: Options, command: Command): Promise<void> {
  if (acceptBreaking && !updateSnapshot) throw new Error('--accept-breaking goes with --update-snapshot.');
  const { config, choreography } = await choreographyOf(command);
  const file = against ?? resolve(config.root, config.snapshot ?? 'quadrille.schemas.json');
  const deployed = acceptBreaking ? readIfSound(file) : readSnapshot(file);
  if (against !== undefined && !deployed) throw new Error(`There is no file ${against}.`);

  const current = snapshotOf(choreography);
  const breaks = deployed && !acceptBreaking ? breakingChanges(deployed, choreography) : [];
  const findings = [...checkChoreography(choreography), ...breaks];
  const order = deployed?.format === 2 ? deployOrder(deployed, choreography) : NO_ORDER;
  const snapshotUpdated = updateSnapshot === true && breaks.length === 0;
  const notes = [
    ...(deployed ? releaseNotes(deployed, current) : []),
    ...(acceptBreaking ? order.findings.map(({ problem }) => problem) : []),
  ];
  if (snapshotUpdated) writeSnapshot(file, current);
  else if (breaks.length === 0 && against === undefined)
    findings.push(...staleness(deployed, choreography, shown(file)));

  if (findings.length > 0) process.exitCode = EXIT.foundProblems;
  if (json) {
    const { services, reasons } = order;
    return printJson({
      ok: findings.length === 0,
      snapshotUpdated,
      findings,
      deployOrder: { services, reasons },
      notes,
    });
  }
  for (const finding of findings) console.log(format(finding));
  for (const note of notes) console.log(`${styleText('yellow', 'Note:')} ${note}\n`);
  if (order.services.length > 0) console.log(formatOrder(order));
  if (updateSnapshot) console.log(snapshotUpdated ? `Wrote ${shown(file)}.` : `Left ${shown(file)} as it was.`);
  console.log(summary(choreography, findings));
}

/** `--accept-breaking` is also the way to replace a damaged file. */
function readIfSound(file: string): Snapshot | undefined {
  try {
    return readSnapshot(file);
  } catch {
    return undefined;
  }
}

function formatOrder({ services: [earliest, ...others], reasons }: DeployOrder): string {
  const lines = reasons.map(({ first, second, reason }) => `  ${first} before ${second}: ${reason}\n`);
  return `${styleText('bold', `Deploy ${earliest} first, then ${others.join(', then ')}.`)}\n${lines.join('')}`;
}

function format({ rule, service, handler, problem, mend }: Finding): string {
  const place = [service, handler].filter(Boolean).join(': ');
  const title = `${styleText('red', rule)}  ${styleText('bold', place)}`.trimEnd();
  return `${title}\n  ${problem}\n  ${styleText('green', 'Mend:')} ${mend}\n`;
}

function summary({ manifests, sagas, handlers, events }: Choreography, findings: readonly Finding[]): string {
  const sizes = Object.entries({ service: manifests, saga: sagas, handler: handlers, event: events });
  const verdict = findings.length === 0 ? 'No problems' : counted(findings.length, 'problem');
  const caveat = sagas.length === 0 ? ' No service lists a saga, so no path was followed.' : '';
  return `${verdict} in ${sizes.map(([noun, { length }]) => counted(length, noun)).join(', ')}.${caveat}`;
}
