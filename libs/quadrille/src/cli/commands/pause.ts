import type { Command } from 'commander';
import { caveatsOf, type DrainFlags, drainOptions, operate, report, seconds, withDrainFlags } from '../operate.js';

export function pause(program: Command): void {
  withDrainFlags(program.command('pause'))
    .description('stop the relays and let consumers catch up, so that snapshots of the databases agree')
    .option('--for <seconds>', 'when the pause ends by itself', seconds, 300)
    .option('--json', 'print JSON')
    .action((flags: DrainFlags & { for: number }, command: Command) =>
      operate(command, async ({ operations, system, config }) => {
        const paused = await operations.pause(system, { ...drainOptions(flags), duration: flags.for * 1000 });
        const until = paused.expiresAt.toISOString();
        const done = `Paused and drained. Snapshots agree until "quadrille resume", or ${until}.`;
        report(command, paused, [done, ...caveatsOf({ config, system }, paused.warnings)].join('\n'));
      }),
    );
}
