import type { StoredStatus } from '../../../ports/admin-store.js';
import { readHeartbeats } from '../services/heartbeats.js';
import type { Sql } from '../sql.js';
import { REFUSED_KEYS } from './refused-events.js';
import { readRegistration } from './registrations.js';

/** One statement, and so one snapshot: work on its way from a job to the outbox is seen in one or the other. */
const COUNTS = `SELECT
  (SELECT max(expires_at) FROM quadrille.pauses WHERE expires_at > quadrille.now()) AS "pausedUntil",
  (SELECT json_build_object(
     'events', count(*),
     'age', round(extract(epoch FROM quadrille.now() - min(time)) * 1000),
     'refused', (SELECT count(*) FROM ${REFUSED_KEYS} AND outbox.id = event_id)
   ) FROM quadrille.outbox) AS outbox,
  (SELECT json_build_object(
     'scheduled', count(*) FILTER (WHERE state = 'waiting' AND due_at > quadrille.now() AND attempts = 0),
     'due', count(*) FILTER (WHERE state = 'running' OR due_at <= quadrille.now() OR (state = 'held' AND lane IS NULL)),
     'retrying', count(*) FILTER (WHERE state = 'waiting' AND due_at > quadrille.now() AND attempts > 0),
     'held', count(*) FILTER (WHERE state = 'held' AND lane IS NOT NULL),
     'dead', count(*) FILTER (WHERE state = 'dead')
   ) FROM quadrille.jobs) AS jobs`;

const SLOTS = 'SELECT bool_or(active) AS active FROM pg_replication_slots WHERE database = current_database()';

type Counts = Pick<StoredStatus, 'pausedUntil' | 'outbox' | 'jobs'>;

export async function readStatus(sql: Sql, service: string): Promise<StoredStatus> {
  const { relay, groups, prefix } = await readRegistration(sql, service);
  const [{ pausedUntil, outbox, jobs }] = (await sql(COUNTS)) as [Counts];
  const heartbeats = await readHeartbeats(sql);
  const status = { service, relay, pausedUntil, outbox, jobs, groups, prefix, heartbeats, slotActive: null };
  if (relay !== 'debezium') return status;
  const [slots] = await sql<{ active: boolean | null }>(SLOTS);
  return { ...status, outbox: null, slotActive: slots?.active ?? null };
}
