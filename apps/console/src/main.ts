import { runProcess, StartupError } from '#service';
import { runConsole, SetupError } from 'quadrille-tools/internal/console';

await runProcess('console', () =>
  runConsole(process.env).catch((error: unknown) => {
    throw error instanceof SetupError ? new StartupError(error.message, { cause: error }) : error;
  }),
);
