import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { FILE_NAMES, findConfig, locateConfig } from '../../tools/config/load.js';
import { wholeNumber } from '../command.js';
import { type DevOptions, loadTools } from '../tools-package.js';

const port = wholeNumber(1, 65_535);

export function dev(program: Command): void {
  program
    .command('dev')
    .summary('run Postgres, Kafka and the console on this machine')
    .description(
      'Runs Postgres, Kafka and the console until Ctrl-C, with a database for each service. MySQL joins them ' +
        "for a service with dialect: 'mysql'. Their data, ports and " +
        'settings are kept in .quadrille. Needs the package quadrille-tools.',
    )
    .usage('[options] [-- command...]')
    .argument('[command...]', 'run this with throwaway servers and no console, and exit with its code')
    .option('--fresh', 'delete the kept databases and topics first')
    .option('--port <number>', "the console's port (default: the last one, or a free one)", port)
    .option('--postgres-port <number>', 'the same, for Postgres', port)
    .option('--mysql-port <number>', 'the same, for MySQL', port)
    .option('--kafka-port <number>', 'the same, for Kafka', port)
    .option('--no-kafka', 'with a command: start only the databases, which are all that the test kit needs')
    .action(run);
}

type Flags = Omit<DevOptions, 'configFiles'> & { readonly kafka: boolean };

async function run(words: string[], { kafka, ...kept }: Flags, command: Command): Promise<void> {
  if (process.platform === 'win32') throw new Error('"quadrille dev" needs Linux or macOS. On Windows, use WSL.');
  if (words.length > 0 && Object.keys(kept).length > 0) {
    throw new Error('A command gets empty servers on free ports, so leave out --fresh and the ports.');
  }
  if (words.length === 0 && !kafka) throw new Error('The console needs Kafka, so --no-kafka goes only with a command.');

  const { config } = command.optsWithGlobals<{ config?: string }>();
  const found = config === undefined ? findConfig() : locateConfig(config);
  const root = projectFolder(process.cwd()) ?? process.cwd();
  const configFiles = (found ? [found] : FILE_NAMES.map((name) => join(root, name))) as [string];
  const tools = await loadTools('dev', configFiles[0]);
  if (words.length === 0) await tools.runDev({ ...kept, configFiles });
  else process.exitCode = await tools.runWithServers(words, { configFile: found, kafka });
}

function projectFolder(folder: string): string | undefined {
  if (existsSync(join(folder, 'package.json'))) return folder;
  return folder === dirname(folder) ? undefined : projectFolder(dirname(folder));
}
