import type { Command } from 'commander';
import { applyChanges, pendingChanges } from '../../tools/docs/files.js';
import { shown } from '../../util/wording.js';
import { choreographyOf } from '../choreography.js';
import { EXIT } from '../command.js';

export function docs(program: Command): void {
  program
    .command('docs')
    .description('write a diagram of each saga, a card for each service, and an AsyncAPI document')
    .option('--check', 'write nothing, and fail if a file is out of date')
    .action(run);
}

async function run({ check }: { check?: boolean }, command: Command): Promise<void> {
  const { config, choreography } = await choreographyOf(command);
  const changes = pendingChanges(choreography, config);
  if (changes.length === 0) {
    console.log('The docs are up to date.');
  } else if (check) {
    for (const { path } of changes) console.log(`${shown(path)} is out of date.`);
    console.log('Run "quadrille docs", and commit what it writes.');
    process.exitCode = EXIT.foundProblems;
  } else {
    applyChanges(changes);
    for (const { path, text } of changes) console.log(`${text === undefined ? 'Removed' : 'Wrote'} ${shown(path)}.`);
  }
}
