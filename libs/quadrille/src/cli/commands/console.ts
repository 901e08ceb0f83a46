import type { Command } from 'commander';
import { locateConfig } from '../../tools/config/load.js';
import { wholeNumber } from '../command.js';
import { loadTools } from '../tools-package.js';

const SETTINGS = `
Settings, from the environment (console.md in the manual has them all):
  DATABASE_URL         an empty Postgres database of the console's own
  CONSOLE_TOKEN        a random text of 32 characters or more to sign in with,
  CONSOLE_OIDC_ISSUER  or an OpenID provider`;

export function serve(program: Command): void {
  program
    .command('console')
    .summary('run the console for a system that is running')
    .description(
      'Runs the console for the databases and the Kafka of the configuration. Needs the package quadrille-tools. ' +
        'On your own machine, "quadrille dev" runs it for you.',
    )
    .option('--port <number>', 'where it listens (default: PORT, or 8090)', wholeNumber(0, 65_535))
    .option('--host <address>', 'where it listens (default: HOST, or 127.0.0.1)')
    .option('--url <origin>', 'what browsers open, behind a proxy (default: CONSOLE_URL)')
    .addHelpText('after', SETTINGS)
    .action(run);
}

async function run(flags: { port?: number; host?: string; url?: string }, command: Command): Promise<void> {
  const { env } = process;
  const { config = env.QUADRILLE_CONFIG?.trim() || undefined } = command.optsWithGlobals<{ config?: string }>();
  const configFile = locateConfig(config);
  const tools = await loadTools('console', configFile);
  await tools.serveConsole({
    ...env,
    QUADRILLE_CONFIG: configFile,
    PORT: flags.port?.toString() ?? (env.PORT?.trim() || '8090'),
    HOST: flags.host ?? env.HOST,
    CONSOLE_URL: flags.url ?? env.CONSOLE_URL,
  });
}
