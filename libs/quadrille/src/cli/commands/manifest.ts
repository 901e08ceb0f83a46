import { join } from 'node:path';
import type { Command } from 'commander';
import type { LoadedConfig } from '../../tools/config/config.js';
import { serviceOf } from '../../tools/config/lookup.js';
import { holdsManifest, manifestText, writeManifest } from '../../tools/manifest/to-file.js';
import { listed, shown } from '../../util/wording.js';
import { manifestsOf } from '../choreography.js';
import { EXIT } from '../command.js';

interface Options {
  readonly out?: string;
  readonly check?: boolean;
}

export function manifest(program: Command): void {
  program
    .command('manifest')
    .description("export what a service declares, for the configuration of a repository that lacks the service's code")
    .argument('[services...]', 'default: each that has a "module"')
    .option('-o, --out <path>', 'write to this .json file, or to NAME.json in this folder, rather than print')
    .option('--check', 'with --out, write nothing, and fail if a file is out of date')
    .action(run);
}

async function run(names: string[], { out, check }: Options, command: Command): Promise<void> {
  if (check && !out) throw new Error('--check goes with --out, which names what to compare with.');
  if (out === '') throw new Error('--out needs a file or a folder.');
  const isFolder = out !== undefined && !/\.json$/i.test(out);
  const { manifests } = await manifestsOf(command, (config) => narrowed(config, names, isFolder));
  if (out === undefined) return void process.stdout.write(manifestText(manifests[0]!));

  for (const one of manifests) {
    const path = isFolder ? join(out, `${one.service}.json`) : out;
    if (holdsManifest(path, one)) {
      console.log(`${shown(path)} is up to date.`);
    } else if (check) {
      console.log(`${shown(path)} is out of date. Run this command without --check, and commit what it writes.`);
      process.exitCode = EXIT.foundProblems;
    } else {
      writeManifest(path, one);
      console.log(`Wrote ${shown(path)}.`);
    }
  }
}

/** Only these services are loaded, so a neighbour's manifest that is missing or damaged does not matter. */
function narrowed(config: LoadedConfig, names: readonly string[], takesSeveral: boolean): LoadedConfig {
  const own = Object.keys(config.services).filter((name) => serviceOf(config, name).module);
  const wanted = names.length > 0 ? names : own;
  const services = Object.fromEntries(wanted.map((name) => [name, serviceOf(config, name)]));
  if (wanted.length === 0) throw new Error('No service in the configuration has a "module" to export.');
  if (Object.keys(services).length > 1 && !takesSeveral) {
    throw new Error(`Name one of ${listed(wanted)}, or give a folder in --out to export them all.`);
  }
  return { ...config, services };
}
