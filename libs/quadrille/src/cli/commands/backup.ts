import type { Command } from 'commander';
import { duration } from '../../util/wording.js';
import { summaryTable } from '../backup-summary.js';
import { caveatsOf, type DrainFlags, drainOptions, notBlank, operate, report, withDrainFlags } from '../operate.js';

export function backup(program: Command): void {
  withDrainFlags(program.command('backup'))
    .description("copy every service's database as of one moment, while the services run")
    .argument('<folder>', 'a new or empty folder', notBlank)
    .option('--json', 'print JSON')
    .action((folder: string, flags: DrainFlags, command: Command) =>
      operate(command, async ({ operations, system, config }) => {
        const done = await operations.backup(system, folder, { ...drainOptions(flags), ...config.backup });
        const lines = [`Backed up to ${folder}. Publishing was paused for ${duration(done.pausedFor)}.`];
        lines.push(...caveatsOf({ config, system }, done.warnings));
        report(command, done, `${summaryTable(done)}\n\n${lines.join('\n')}`);
      }),
    );
}
