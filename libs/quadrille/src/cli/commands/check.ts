import { resolve } from 'node:path';
import { styleText } from 'node:util';
import { type Command, Option } from 'commander';
import { breakingChanges, staleness } from '../../tools/check/changes.js';
import { review } from '../../tools/check/check.js';
import { type DeployOrder, deployOrder } from '../../tools/check/deploy-order.js';
import type { Finding, Place } from '../../tools/check/finding.js';
import { withRemovals } from '../../tools/check/removals.js';
import { releaseNotes } from '../../tools/check/notes.js';
import { readSnapshot, type Snapshot, snapshotOf, writeSnapshot } from '../../tools/check/snapshot.js';
import type { Choreography } from '../../tools/manifest/choreography.js';
import { unique } from '../../tools/manifest/graph.js';
import { counted, listed, shown } from '../../util/wording.js';
import { choreographyOf } from '../choreography.js';
import { EXIT, printJson } from '../command.js';

interface Options {
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly updateSnapshot?: boolean;
  readonly acceptBreaking?: boolean;
  readonly against?: string;
}

const MAX_PLACES = 5;
const NO_ORDER: DeployOrder = { services: [], reasons: [], findings: [] };

export function check(program: Command): void {
  program
    .command('check')
    .description('find the gaps in the choreography, the changes that would break it, and the order to deploy in')
    .option('--json', 'print the findings as JSON')
    .option('--strict', 'fail on warnings too')
    .option('--update-snapshot', 'record the events, sagas and handlers, unless a change breaks something')
    .option('--accept-breaking', 'with --update-snapshot, record them even then')
    .addOption(
      new Option('--against <file>', 'compare with this snapshot, such as that of the release in production').conflicts(
        'updateSnapshot',
      ),
    )
    .action(run);
}

async function run(
  { json, strict, updateSnapshot, acceptBreaking, against }: Options,
  command: Command,
): Promise<void> {
  if (acceptBreaking && !updateSnapshot) throw new Error('--accept-breaking goes with --update-snapshot.');
  const { config, choreography } = await choreographyOf(command);
  const file = against ?? resolve(config.root, config.snapshot ?? 'quadrille.schemas.json');
  const deployed = acceptBreaking ? readIfSound(file) : readSnapshot(file);
  if (against !== undefined && !deployed) throw new Error(`There is no file ${against}.`);

  const current = snapshotOf(choreography);
  const breaks = deployed && !acceptBreaking ? breakingChanges(deployed, choreography) : [];
  const { mistakes, warnings } = review(choreography);
  const findings = withRemovals(mistakes, breaks, deployed, current);
  const order = deployed?.format === 2 ? deployOrder(deployed, choreography) : NO_ORDER;
  const snapshotUpdated = updateSnapshot === true && breaks.length === 0;
  const notes = [
    ...(deployed ? releaseNotes(deployed, current) : []),
    ...(acceptBreaking ? order.findings.map(({ problem }) => problem) : []),
  ];
  if (snapshotUpdated) writeSnapshot(file, current);
  else if (breaks.length === 0 && against === undefined) {
    const stale = staleness(deployed, choreography, shown(file));
    // A change that has caused a finding is not one to record.
    if (deployed && findings.length > 0)
      notes.push(...stale.map(() => `${shown(file)} is out of date too. Update it once the problems are mended.`));
    else findings.push(...stale);
  }

  const ok = findings.length === 0 && !(strict && warnings.length > 0);
  if (!ok) process.exitCode = EXIT.foundProblems;
  if (json) {
    const { services, reasons } = order;
    return printJson({ ok, snapshotUpdated, findings, warnings, deployOrder: { services, reasons }, notes });
  }
  for (const finding of findings) console.log(format(finding, styleText('red', finding.rule)));
  for (const warning of warnings) console.log(format(warning, styleText('yellow', `warning: ${warning.rule}`)));
  for (const note of notes) console.log(`${styleText('yellow', 'Note:')} ${note}\n`);
  if (order.services.length > 0) console.log(formatOrder(order));
  if (updateSnapshot) console.log(snapshotUpdated ? `Wrote ${shown(file)}.` : `Left ${shown(file)} as it was.`);
  const ofWarnings = ` ${counted(warnings.length, 'warning')}${strict ? ', which --strict does not allow' : ''}.`;
  console.log(summary(choreography, findings) + (warnings.length > 0 ? ofWarnings : ''));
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

function format(finding: Finding, label: string): string {
  const { problem, mend, also = [] } = finding;
  const placeOf = ({ service, handler }: Place): string => [service, handler].filter(Boolean).join(': ');
  const others = unique(also.filter(({ handler }) => handler).map(placeOf)).filter((one) => one !== placeOf(finding));
  const shownOthers =
    others.length > MAX_PLACES
      ? [...others.slice(0, MAX_PLACES - 1), `${others.length - MAX_PLACES + 1} more`]
      : others;
  return [
    `${label}  ${styleText('bold', placeOf(finding))}`.trimEnd(),
    `  ${problem}`,
    ...(others.length > 0 ? [`  Also affects ${listed(shownOthers)}.`] : []),
    `  ${styleText('green', 'Mend:')} ${mend}\n`,
  ].join('\n');
}

function summary({ manifests, sagas, handlers, events }: Choreography, findings: readonly Finding[]): string {
  const sizes = Object.entries({ service: manifests, saga: sagas, handler: handlers, event: events });
  const verdict = findings.length === 0 ? 'No problems' : counted(findings.length, 'problem');
  const caveat = sagas.length === 0 ? ' No service lists a saga, so no path was followed.' : '';
  return `${verdict} in ${sizes.map(([noun, { length }]) => counted(length, noun)).join(', ')}.${caveat}`;
}
