import { type Command, InvalidArgumentError } from 'commander';
import type { LoadedConfig } from '../tools/config/config.js';
import { loadConfig } from '../tools/config/load.js';

/** A command sets `process.exitCode` to `foundProblems`, and throws when it could not do its job. */
export const EXIT = { ok: 0, foundProblems: 1, couldNotRun: 2 } as const;

/** Commands that `--help` lists under one heading. Each imports what is slow to load only when it runs. */
export interface CommandGroup {
  readonly heading: string;
  readonly commands: readonly ((program: Command) => void)[];
}

/** The configuration that `--config` names, or else the nearest one. */
export function configOf(command: Command): Promise<LoadedConfig> {
  return loadConfig(command.optsWithGlobals<{ config?: string }>().config);
}

/** Parses an option's value. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text.trim()) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It must be a whole number, ${range}.`);
  };
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}
