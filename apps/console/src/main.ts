import { runProcess, StartupError } from '#service';
import { runConsole } from '#tools/console/run.js';
import { SetupError } from '#tools/setup-error.js';

await runProcess('console', () =>
  runConsole(process.env).catch((error: unknown) => {
    throw error instanceof SetupError ? new StartupError(error.message, { cause: error }) : error;
  }),
);
