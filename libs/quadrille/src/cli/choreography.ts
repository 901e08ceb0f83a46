import type { Command } from 'commander';
import type { Manifest } from '../model/manifest.js';
import type { LoadedConfig } from '../tools/config/config.js';
import type { Choreography } from '../tools/manifest/choreography.js';
import { joinManifests } from '../tools/manifest/join.js';
import { loadManifests } from '../tools/manifest/load.js';
import { describe } from '../util/errors.js';
import { configOf } from './command.js';

export async function choreographyOf(command: Command): Promise<{ config: LoadedConfig; choreography: Choreography }> {
  const { config, manifests } = await manifestsOf(command);
  return { config, choreography: joinManifests(manifests) };
}

/** `narrow` picks the services to load. */
export async function manifestsOf(
  command: Command,
  narrow = (config: LoadedConfig): LoadedConfig => config,
): Promise<{ config: LoadedConfig; manifests: Manifest[] }> {
  // Whatever the user's files print as they load must stay out of the command's own output, which may be JSON.
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    const config = narrow(await importing(() => configOf(command)));
    // Nest warns of clashes between modules that share only this process, and are never started in it.
    if (Object.values(config.services).some(({ module }) => module)) {
      (await import('@nestjs/common')).Logger.overrideLogger(['error', 'fatal']);
    }
    return { config, manifests: await importing(() => loadManifests(config)) };
  } finally {
    process.stdout.write = write;
  }
}

/**
 * Runs something that imports the user's modules. An asynchronous module can reject before anyone awaits it, which
 * would end the process with the exit code that means findings.
 */
export async function importing<T>(load: () => Promise<T>): Promise<T> {
  const failed = Promise.withResolvers<never>();
  const fail = (cause: unknown): void =>
    failed.reject(new Error(`A module failed as it was imported: ${describe(cause)}`, { cause }));
  process.on('unhandledRejection', fail);
  try {
    return await Promise.race([failed.promise, load()]);
  } finally {
    process.off('unhandledRejection', fail);
  }
}
