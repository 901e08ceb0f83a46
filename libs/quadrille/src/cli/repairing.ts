// What the commands that repair have in common: show the plan, ask, apply, and wait for the services.
import { createInterface } from 'node:readline/promises';
import type { Command } from 'commander';
import type { Operator, RepairPlan, RepairPreview, RepairRequest } from '../entries/operations.js';
import { counted } from '../util/wording.js';
import { choreographyOf } from './choreography.js';
import { EXIT } from './command.js';
import { follow } from './follow-repair.js';
import { notBlank, operate, report, seconds } from './operate.js';
import { oneLine, table } from './terminal.js';

const MAX_SHOWN = 20;

export interface OperatorFlags extends Operator {
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

interface RepairFlags extends OperatorFlags {
  readonly yes?: boolean;
  readonly timeout: number;
}

export function withOperatorFlags(command: Command): Command {
  return command
    .option('--why <text>', 'the reason, for the record', notBlank)
    .option('--who <name>', 'who to record (default: this user and host)', notBlank)
    .option('--dry-run', 'only show what it would touch');
}

export function withRepairFlags(command: Command): Command {
  return withOperatorFlags(command)
    .option('--yes', 'do not ask')
    .option('--timeout <seconds>', 'how long to wait while the services make no progress', seconds, 60)
    .option('--json', 'print JSON');
}

export async function repair(command: Command, request: RepairRequest): Promise<void> {
  const flags = command.opts<RepairFlags>();
  const { choreography } = request.action === 'fire' ? {} : await choreographyOf(command);
  await operate(command, async (tools) => {
    const plan = await tools.operations.planRepair(tools.system, request, {
      choreography,
      hidden: tools.config.hidden,
    });
    if (plan.skipped.length > 0) process.exitCode = EXIT.foundProblems;
    if (showPlan(command, plan)) return;
    const applied = await plan.apply(await consent(flags));
    if (!flags.json) console.log(`\n${oneLine(applied.outcome)} The repair is ${applied.id}.`);
    const { isDone, result, text } = await follow(tools, applied.id, flags);
    report(command, { ...previewOf(plan), ...applied, items: result?.items ?? [] }, text);
    if (!isDone || applied.touched < plan.touches.length) process.exitCode = EXIT.foundProblems;
  });
}

/** Tells whether that was all that was asked for. Otherwise the plan goes to stderr, and leaves stdout to the result. */
export function showPlan(command: Command, plan: RepairPlan): boolean {
  const { dryRun } = command.opts<OperatorFlags>();
  if (dryRun) report(command, previewOf(plan), planText(plan, Infinity));
  else if (!command.opts().json || process.stdin.isTTY) console.error(planText(plan, MAX_SHOWN));
  return dryRun === true;
}

function previewOf({
  action,
  summary,
  touches,
  skipped,
  warnings,
  beyondReach,
  fingerprint,
}: RepairPlan): RepairPreview {
  return { action, summary, touches, skipped, warnings, beyondReach, fingerprint };
}

function planText({ summary, touches, skipped, warnings, beyondReach }: RepairPreview, limit: number): string {
  const rows = (all: readonly string[][]): string[] => [
    ...table(all.slice(0, limit)).split('\n'),
    ...(all.length > limit ? [`and ${(all.length - limit).toLocaleString('en')} more, which --dry-run lists`] : []),
  ];
  const section = (title: string, lines: readonly string[]): string =>
    [title, ...lines.map((line) => `  ${line}`)].map((line) => oneLine(line)).join('\n');
  return [
    section(summary, rows(touches.map(({ sagaId, service, what }) => [sagaId, service, what]))),
    skipped.length > 0 &&
      section(
        `${counted(skipped.length, 'other')} will be skipped:`,
        rows(skipped.map(({ id, reason }) => [id, reason])),
      ),
    beyondReach.length > 0 && section('Beyond its reach:', beyondReach),
    warnings.map((line) => oneLine(line)).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

async function consent({ who, why, yes }: RepairFlags): Promise<Operator> {
  if (yes && why !== undefined) return { who, why };
  if (!process.stdin.isTTY) {
    const lacking = [why === undefined && '--why with the reason', !yes && '--yes'].filter(Boolean);
    throw new Error(`Nothing was done. To go ahead, add ${lacking.join(', and ')}.`);
  }
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D reject.
  const ask = (question: string): Promise<string> =>
    terminal.question(question).then(
      (answer) => answer.trim(),
      () => '',
    );
  try {
    const reason = why ?? (await ask('\nWhy? '));
    if (reason !== '' && (yes || /^y(es)?$/i.test(await ask('Go ahead? [y/N] ')))) return { who, why: reason };
    throw new Error('Nothing was done.');
  } finally {
    terminal.close();
  }
}
