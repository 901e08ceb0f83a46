import type { PoolClient } from 'pg';
import { schemaName } from '../../../model/names.js';
import { forSchema, LOCK_SPACE } from '../schema.js';
import { begin, column } from './queries.js';

/** Beside the shards' locks, from 0 up, and the migration's, -1. */
const RESTORE_LOCK = -2;

/**
 * A job that was running at the backup has not crashed, so it goes back to waiting with no crash counted. A task that is
 * due may have run between the backup and the loss of the database, so its handler is told that this may be a repeat.
 */
const RESET_JOBS = `
  UPDATE quadrille.jobs SET state = 'waiting', due_at = quadrille.now() WHERE state = 'running';
  UPDATE quadrille.jobs SET started = true WHERE kind = 'task' AND due_at <= quadrille.now()`;

export async function beginRestore(client: PoolClient): Promise<void> {
  await begin(client, 'READ COMMITTED READ WRITE');
  const [locked] = await column(client, `SELECT pg_try_advisory_xact_lock(${LOCK_SPACE}, ${RESTORE_LOCK})::text`);
  if (locked !== 'true') throw new Error('another restore is using it, or the configuration names it twice');
}

/** `schema` comes from the backup's manifest, and so is checked before it becomes SQL. */
export async function resetJobs(client: PoolClient, schema: string): Promise<void> {
  await client.query(forSchema(RESET_JOBS, schemaName('A schema', schema)));
}
