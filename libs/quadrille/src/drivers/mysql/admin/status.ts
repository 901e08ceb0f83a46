import type { Registration } from '../../../model/registration.js';
import { NeverStarted, type StoredStatus } from '../../../ports/admin-store.js';
import { neverStarted, ownRegistration } from '../../sql/registration.js';
import { ERRNO, errnoOf } from '../faults.js';
import { sql } from '../fragment.js';
import { OLDEST } from '../outbox/look.js';
import { readHeartbeats } from '../services/heartbeats.js';
import type { Sql } from '../sql.js';
import { REFUSED } from './refused-events.js';

/** One statement, and so one snapshot: work on its way from a job to the outbox is seen in one or the other. */
const COUNTS = sql`SELECT
  (SELECT MAX(expires_at) FROM quadrille.pauses WHERE expires_at > quadrille.now()) AS 'pausedUntil:date',
  JSON_OBJECT(
    'events', (SELECT COALESCE(SUM(events), 0) FROM quadrille.outbox) + (SELECT COUNT(*) FROM quadrille.set_aside),
    'age', ${OLDEST},
    'refused', (SELECT COUNT(*) FROM ${REFUSED})
  ) AS 'outbox:json',
  (SELECT JSON_OBJECT(
     'scheduled', COUNT(IF(state = 'waiting' AND due_at > quadrille.now() AND attempts = 0, 1, NULL)),
     'due', COUNT(IF(state = 'running' OR due_at <= quadrille.now() OR (state = 'held' AND lane IS NULL), 1, NULL)),
     'retrying', COUNT(IF(state = 'waiting' AND due_at > quadrille.now() AND attempts > 0, 1, NULL)),
     'held', COUNT(IF(state = 'held' AND lane IS NOT NULL, 1, NULL)),
     'dead', COUNT(IF(state = 'dead', 1, NULL))
   ) FROM quadrille.jobs) AS 'jobs:json'`;

export async function readStatus(db: Sql, service: string): Promise<StoredStatus> {
  const registration = await readRegistration(db, service);
  const counts = await db.row<Pick<StoredStatus, 'pausedUntil' | 'outbox' | 'jobs'>>(COUNTS);
  return { service, ...registration, ...counts, heartbeats: await readHeartbeats(db), slotActive: null };
}

export async function findRegistration(db: Sql, service: string): Promise<Registration | undefined> {
  try {
    const select = sql`SELECT name, relay, consumer_groups AS 'groups:json', prefix FROM quadrille.services`;
    return ownRegistration(await db.rows(select), service);
  } catch (error) {
    if (errnoOf(error) !== ERRNO.noSuchTable) throw error;
    throw new NeverStarted(`it has no ${db.tables.schema}_ tables yet`, { cause: error });
  }
}

export async function readRegistration(db: Sql, service: string): Promise<Registration> {
  return (await findRegistration(db, service)) ?? neverStarted(service);
}
