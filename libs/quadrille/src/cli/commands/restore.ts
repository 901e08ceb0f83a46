import type { Command } from 'commander';
import { summaryTable } from '../backup-summary.js';
import { interruption, notBlank, operate, report } from '../operate.js';
import { oneLine } from '../terminal.js';

export function restore(program: Command): void {
  program
    .command('restore')
    .description('fill empty databases from a backup, before the services start')
    .argument('<folder>', 'what "quadrille backup" wrote', notBlank)
    .option('--verify', 'only check that the backup is whole')
    .option('--json', 'print JSON')
    .action((folder: string, { verify }: { verify?: boolean }, command: Command) =>
      (verify ? verifyOnly : fill)(folder, command),
    );
}

async function verifyOnly(folder: string, command: Command): Promise<void> {
  const { verifyBackup } = await import('../../tools/backup/folder.js');
  const found = await verifyBackup(folder);
  report(command, found, `${summaryTable(found)}\n\nThe backup of ${found.takenAt.toISOString()} is whole.`);
}

function fill(folder: string, command: Command): Promise<void> {
  return operate(command, async ({ operations, system, config }) => {
    const done = await operations.restore(system, folder, { ...config.backup, signal: interruption() });
    const lines = [
      `Restored the backup of ${done.takenAt.toISOString()}. Start the services.`,
      ...done.skipped.map((name) => `${name} is left as it is: it is not empty, or not in the configuration.`),
      ...(done.warnings ?? []).map((warning) => oneLine(warning)),
      'What was done outside the databases since then, such as charges and emails, is not undone.',
    ];
    report(command, done, `${summaryTable(done)}\n\n${lines.join('\n')}`);
  });
}
