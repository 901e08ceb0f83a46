import { type Command, InvalidArgumentError } from 'commander';
import type { LoadedConfig } from '../tools/config/config.js';
import { devServersOf, elsewhere, overridden } from '../tools/config/dev-servers.js';
import { loadConfig, locateConfig } from '../tools/config/load.js';
import { listed } from '../util/wording.js';

/** A command sets `process.exitCode` to `foundProblems`, and throws when it could not do its job. */
export const EXIT = { ok: 0, foundProblems: 1, couldNotRun: 2 } as const;

/** Commands that `--help` lists under one heading. Each imports what is slow to load only when it runs. */
export interface CommandGroup {
  readonly heading: string;
  readonly commands: readonly ((program: Command) => void)[];
}

const configs = new WeakMap<Command, Promise<LoadedConfig>>();

/** The configuration that `--config` names, or else the nearest one. It is loaded once for a command. */
export function configOf(command: Command): Promise<LoadedConfig> {
  if (!configs.has(command)) configs.set(command, load(command));
  return configs.get(command)!;
}

async function load(command: Command): Promise<LoadedConfig> {
  const file = locateConfig(command.optsWithGlobals<{ config?: string }>().config);
  const config = await loadConfig(file);
  const dev = devServersOf(file);
  // Nobody should have to guess which system a command has spoken to.
  if (dev) console.error(devNotice(overridden(dev), elsewhere(config, dev)));
  return config;
}

function devNotice(variable: string | undefined, others: readonly string[]): string {
  if (variable) return `Not using the settings of "quadrille dev", since ${variable} is set.`;
  if (others.length === 0) return 'Using the settings of "quadrille dev".';
  return `Not using the settings of "quadrille dev" for ${listed(others)}: the configuration has other addresses.`;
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
