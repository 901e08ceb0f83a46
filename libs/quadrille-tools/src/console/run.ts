import { type RunningConsole, startConsole } from './console.js';
import { readOptions } from './options.js';
import type { Environment } from './settings.js';
import { loadSubject } from './subject.js';

/** Starts the console that these settings describe. */
export async function runConsole(environment: Environment): Promise<RunningConsole> {
  const options = readOptions(environment);
  return startConsole(await loadSubject(options.configFile), options);
}
