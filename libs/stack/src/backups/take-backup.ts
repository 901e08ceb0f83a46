import { SetupError } from '#tools/setup-error.js';
import { backup, openSystem, verifyBackup } from 'quadrille/operations';
import { SERVICES } from '../marketplace/apps.js';
import { readConnections } from '../marketplace/connections.js';
import type { BackupFolder } from './backup-folder.js';

/** The search index is rebuilt after a restore, so an Elasticsearch that is away need not cost a backup. */
const REBUILT_GROUPS = ['catalog.search'];

/** Backs up the whole marketplace and reads the copy back. Only then does it delete all but the newest `keep`. */
export async function takeBackup(folder: BackupFolder, keep: number | undefined, signal: AbortSignal): Promise<void> {
  const { databases, otherDatabases, kafka } = await readConnections();
  const missing = SERVICES.filter((name) => !databases[name]).map((name) => `${name.toUpperCase()}_DATABASE_URL`);
  if (missing.length > 0) throw new SetupError(`A backup needs every service's database: set ${missing.join(', ')}.`);

  const path = await folder.add(async (draft) => {
    const system = openSystem({ databases, kafka });
    const options = { otherDatabases, ignore: REBUILT_GROUPS, signal };
    const { warnings = [] } = await backup(system, draft, options).finally(() => system.close());
    for (const warning of warnings) console.warn(warning);
    await verifyBackup(draft);
  });
  console.log(`Backed up to ${path}, and verified it.`);
  if (keep !== undefined) for (const deleted of await folder.keepNewest(keep)) console.log(`Deleted ${deleted}.`);
}
