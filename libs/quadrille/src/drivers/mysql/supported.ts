import { listed } from '../../util/wording.js';
import { sql } from './fragment.js';
import type { Sql } from './sql.js';

const OLDEST = { major: 8, minor: 4 };
/** They speak MySQL's protocol, and differ in locks or transactions. */
const LOOKALIKES = /MariaDB|TiDB|Vitess|OceanBase|SingleStore|MemSQL|Dolt|XtraDB Cluster/i;

export class UnsupportedServer extends Error {}

/** It asks only what any such server can answer, and nothing of the library's tables. */
export async function assertSupported(db: Sql): Promise<void> {
  const { version, comment } = await db.row<{ version: string; comment: string }>(
    sql`SELECT VERSION() AS version, @@version_comment AS comment`,
  );
  const [major = 0, minor = 0] = version.split('.').map((part) => parseInt(part, 10));
  const lookalike = LOOKALIKES.exec(`${version} ${comment}`)?.[0];
  if (lookalike || major < OLDEST.major || (major === OLDEST.major && minor < OLDEST.minor)) {
    const found = lookalike ? `${lookalike} (${version})` : version;
    throw new UnsupportedServer(
      `Quadrille needs MySQL ${OLDEST.major}.${OLDEST.minor} or later, and this is ${found}.`,
    );
  }
  const { format } = await db.row<{ format: string }>(sql`SELECT IF(@@log_bin, @@binlog_format, 'ROW') AS format`);
  if (format === 'STATEMENT') {
    throw new UnsupportedServer(
      'Quadrille writes at READ COMMITTED, which MySQL refuses under binlog_format = STATEMENT: set it to ROW.',
    );
  }
}

/** A warning, if the database has tables whose writes no rollback undoes. */
export async function tablesWithoutTransactions(db: Sql): Promise<string | undefined> {
  const tables = await db.rows<{ name: string; engine: string }>(
    sql`SELECT table_name AS name, engine AS engine FROM information_schema.tables
      WHERE table_schema = DATABASE() AND engine <> 'InnoDB' ORDER BY 1 LIMIT 10`,
  );
  if (tables.length === 0) return undefined;
  const names = listed(tables.map(({ name, engine }) => `${name} (${engine})`));
  return `No rollback undoes a write to ${names}, so a step that is run again would repeat it. Make such tables InnoDB.`;
}
