import { SetupError } from '#tools/setup-error.js';
import { stopSignal } from '#tools/stop-signal.js';
import { program } from 'commander';
import { type Flags, say, start } from './command/start.js';

const isInstalled = process.env.npm_lifecycle_event === 'quadrille-marketplace';

if (!isInstalled) program.option('--watch', 'rebuild and restart on every edit');
const options = program
  .name(isInstalled ? 'quadrille-marketplace' : 'npm start --')
  .description('Runs the whole marketplace on this machine. Its settings are in docs/marketplace/settings.md.')
  .option('--restore <folder>', 'start from a backup, in a new data folder')
  .parse()
  .opts<Flags>();

const stopping = stopSignal();
stopping.addEventListener('abort', () => say('Stopping'));

try {
  await start(options, stopping);
} catch (error) {
  if (!stopping.aborted) {
    console.error(error instanceof SetupError ? error.message : error);
    process.exitCode = 1;
  }
}
process.exit();
