import type { Pool, PoolClient } from 'pg';
import type { Registration } from '../../../model/registration.js';
import { readRegistration } from '../admin/registrations.js';
import { schemaOf } from '../schema.js';
import { sqlOn } from '../sql.js';
import { buildSchema } from './build.js';
import { beginRestore, resetJobs } from './restore.js';
import { loadRows, saveRows, type SourceTable, type Table, tablesOf } from './rows.js';
import { contentsOf, readSchema, type SchemaStatements } from './schema.js';
import { lowestNumber, showNumber } from './sharing.js';
import { prepareSnapshot, takeSnapshot, verifySnapshot } from './snapshot.js';

/** For reading a registration. Copying has no time limit. */
const TIMEOUT = 60_000;

/** One connection to one database, held for the whole of a backup or restore. This is all that those need of Postgres. */
export class BackupConnection {
  /** Resolves once the connection has gone, and its locks with it. */
  readonly ended: Promise<void>;
  private closed = false;

  private constructor(
    private readonly client: PoolClient,
    /** Where the service that this was opened for has the library's tables. */
    readonly schema: string,
  ) {
    client.on('error', () => undefined); // The next statement reports it.
    this.ended = new Promise((resolve) => client.once('end', resolve));
  }

  static async open(pool: Pool): Promise<BackupConnection> {
    return new BackupConnection(await pool.connect(), schemaOf(pool));
  }

  /** Rolls back what is open, and makes whatever is running reject. */
  close(): void {
    if (!this.closed) this.client.release(true);
    this.closed = true;
  }

  async commit(): Promise<void> {
    await this.client.query('COMMIT');
  }

  // Finding out which connections lead to one database.

  /** Until `commit`, connections to the same database can see the number under this key. */
  showNumber(key: number, number: number): Promise<void> {
    return showNumber(this.client, key, number);
  }

  /** The lowest that is shown under the key in this database. */
  lowestNumber(key: number): Promise<number> {
    return lowestNumber(this.client, key);
  }

  // A backup, in this order, and then `commit`. `schemas` are those of the services that use the database.

  /**
   * Does all that can fail or wait, so that the pause can be short. Rejects if the database has something that could not
   * be restored. Resolves to the extensions' tables whose rows will be left out, because this role may not read them.
   */
  prepareSnapshot(schemas: readonly string[]): Promise<string[]> {
    return prepareSnapshot(this.client, schemas);
  }

  /** Takes an instant. All later reads see the database as it is now. */
  takeSnapshot(): Promise<void> {
    return takeSnapshot(this.client);
  }

  /** Rejects if a change since `prepareSnapshot` has spoilt the snapshot. */
  verifySnapshot(): Promise<void> {
    return verifySnapshot(this.client);
  }

  registration(service: string, schema: string): Promise<Registration> {
    return readRegistration(sqlOn(this.client, TIMEOUT, schema), service);
  }

  readSchema(): Promise<SchemaStatements> {
    return readSchema(this.client);
  }

  /** Those whose rows belong in a backup. */
  tables(schemas: readonly string[]): Promise<SourceTable[]> {
    return tablesOf(this.client, schemas);
  }

  /** Writes a new file. Resolves to the number of rows, once they are on the disk. */
  saveRows(table: SourceTable, path: string): Promise<number> {
    return saveRows(this.client, table, path);
  }

  // A restore, in this order, and then `commit`.

  /** Opens its one transaction. Rejects if another restore has one open. */
  beginRestore(): Promise<void> {
    return beginRestore(this.client);
  }

  /** A few of the things that the database holds: none if it is empty. */
  contents(): Promise<string[]> {
    return contentsOf(this.client);
  }

  /** Calls `load` once the tables are ready for their rows. Resolves to what could not be made as it was. */
  buildSchema(statements: SchemaStatements, load: () => Promise<void>): Promise<string[]> {
    return buildSchema(this.client, statements, load);
  }

  /** Resolves to the number of rows. */
  loadRows(table: Table, path: string): Promise<number> {
    return loadRows(this.client, table, path);
  }

  /** Readies a service's jobs for its first start after the restore. */
  resetJobs(schema: string): Promise<void> {
    return resetJobs(this.client, schema);
  }
}
