import { SetupError } from '#tools/setup-error.js';
import pg from 'pg';
import { type Environment, SERVICES } from './apps.js';

/** Fills a new stack's databases from a backup. It has to come before any service starts and writes to them. */
export async function restoreBackup(
  folder: string,
  urls: Record<string, string>,
  brokers: string[],
  settings: Environment,
): Promise<void> {
  const { openSystem, restore } = await import('quadrille/operations');
  const only = (wanted: boolean): Record<string, string> =>
    Object.fromEntries(Object.entries(urls).filter(([name]) => SERVICES.includes(name) === wanted));

  const system = openSystem({ databases: only(true), kafka: { brokers, prefix: settings.KAFKA_PREFIX } });
  try {
    const { databases } = await restore(system, folder, { otherDatabases: only(false) });
    if (!settings.IDENTITY_SECRET && databases.some(({ name }) => name === 'identity')) await signOut(urls.identity);
  } catch (error) {
    throw new SetupError(`The backup was not restored. ${(error as Error).message}`);
  } finally {
    await system.close();
  }
}

/** Keys and sessions were sealed under the secret of another data folder, which may be lost. */
async function signOut(identityUrl: string | undefined): Promise<void> {
  const client = new pg.Client(identityUrl);
  await client.connect();
  await client.query('TRUNCATE signing_keys, oidc_records').finally(() => client.end());
}
