import { type Command, InvalidArgumentError } from 'commander';
import type * as Operations from '../entries/operations.js';
import type { LoadedConfig } from '../tools/config/config.js';
import { connectionsOf } from '../tools/config/lookup.js';
import { configOf, wholeNumber } from './command.js';
import { oneLine, safeJson } from './terminal.js';

export interface Tools {
  readonly operations: typeof Operations;
  readonly system: Operations.System;
  readonly config: LoadedConfig;
}

/** Runs a command that operates the configuration's services. */
export async function operate(command: Command, use: (tools: Tools) => Promise<void>): Promise<void> {
  const config = await configOf(command);
  const operations = await import('../entries/operations.js');
  const system = operations.openSystem({
    databases: connectionsOf(config),
    kafka: config.kafka,
    codecs: config.codecs,
  });
  await use({ operations, system, config }).finally(() => system.close());
}

/** Lines to print after a result that is not about every service, or that rests on something unverified. */
export function caveatsOf({ config, system }: Omit<Tools, 'operations'>, warnings: readonly string[] = []): string[] {
  const left = Object.keys(config.services).filter((name) => !system.services.includes(name));
  const leftOut = left.length > 0 ? [`Left out, having no "database" in the configuration: ${left.join(', ')}.`] : [];
  return [...leftOut, ...warnings].map((line) => oneLine(line));
}

/** Prints a result as text or, under `--json`, as it is. */
export function report(command: Command, result: unknown, text: string): void {
  console.log(command.opts().json ? safeJson(result) : text);
}

/** Aborts on the first Ctrl-C, so that the command can clear up. The second ends the process. */
export function interruption(): AbortSignal {
  const interrupted = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interrupted.abort(new Error('Interrupted.')));
  return interrupted.signal;
}

/** Rejects a blank value: `--error "$UNSET"` would otherwise match every dead letter. */
export function notBlank(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It must not be blank.');
  return text;
}

export const seconds = wholeNumber(1, 86_400);

export interface DrainFlags {
  readonly timeout: number;
  readonly ignore?: string[];
}

export function withDrainFlags(command: Command): Command {
  return command
    .option('--timeout <seconds>', 'how long consumers get to catch up', seconds, 60)
    .option('--ignore <group>', 'do not wait for this consumer group; may be repeated', (group, all: string[] = []) => [
      ...all,
      group,
    ]);
}

export function drainOptions({ timeout, ignore }: DrainFlags): Operations.DrainOptions {
  return { timeout: timeout * 1000, ignore, signal: interruption() };
}
