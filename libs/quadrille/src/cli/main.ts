import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { describe } from '../util/errors.js';
import { EXIT } from './command.js';
import { DEVELOP } from './groups/develop.js';
import { BACK_UP, REPAIR, WATCH } from './groups/operate.js';
import { PROVE } from './groups/prove.js';
import { manual, VERSION } from './installation.js';

const program = new Command('quadrille')
  .description('Check, document and operate choreographed sagas.')
  .version(VERSION)
  .option('-c, --config <file>', 'the configuration (default: the nearest quadrille.config.ts)')
  .option('--stack-trace', 'show where an error came from')
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'quadrille:')) })
  .addHelpText('after', () => (manual() ? `\nThe manual: ${manual()}` : ''))
  .exitOverride();
for (const { heading, commands } of [DEVELOP, PROVE, WATCH, REPAIR, BACK_UP]) {
  program.commandsGroup(heading);
  for (const addTo of commands) addTo(program);
}

// It is no failure if the reader of a pipe, such as `head`, closes it early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.couldNotRun;
  } else {
    console.error(`quadrille: ${program.opts().stackTrace ? inspect(error) : describe(error)}`);
    process.exitCode = EXIT.couldNotRun;
  }
}

// Importing a user's module may have left a timer or a socket open.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
process.exit();
