// Creates the marketplace's roles and databases on a server that something else runs.
// See docs/marketplace/deployment.md.
import { SetupError } from '#tools/setup-error.js';
import { provideDatabases, ROLES } from './marketplace/databases.js';
import { checkSettings } from './marketplace/settings.js';

try {
  const settings = checkSettings(process.env);
  const passwordName = (role: string): string => `${role.toUpperCase()}_DATABASE_PASSWORD`;
  const missing = ['POSTGRES_URL', ...ROLES.map(passwordName)].filter((name) => !settings[name]);
  if (missing.length > 0) throw new SetupError(`Set ${missing.join(', ')}.`);

  const prefix = settings.DATABASE_PREFIX ?? 'quadrille_';
  // Only gateways that count the rate limit together need a database.
  const extra = ['gateway'].filter((role) => settings[passwordName(role)]);
  const passwordOf = (role: string): string => settings[passwordName(role)]!;
  const { databases } = await provideDatabases(settings.POSTGRES_URL!, prefix, passwordOf, extra);
  console.log(`${ROLES.length + extra.length} roles and ${Object.keys(databases).length} databases are ready.`);
} catch (error) {
  console.error(error instanceof SetupError ? error.message : error);
  process.exitCode = 1;
}
