import { SetupError } from '#tools/setup-error.js';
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

const stopping = new AbortController();
stopping.signal.addEventListener('abort', () => say('Stopping'));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort());
// A closed terminal or pipe must not cut the shutdown short.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => stopping.abort());

// npm cannot pass on a `kill -9`, so notice that it has gone.
const parent = process.ppid;
if (process.env.npm_lifecycle_event) setInterval(() => process.ppid === parent || stopping.abort(), 250).unref();

try {
  await start(options, stopping.signal);
} catch (error) {
  if (!stopping.signal.aborted) {
    console.error(error instanceof SetupError ? error.message : error);
    process.exitCode = 1;
  }
}
process.exit();
