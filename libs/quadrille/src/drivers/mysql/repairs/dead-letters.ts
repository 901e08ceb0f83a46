import type { Message } from '../../../model/messages.js';
import { storedMessage } from '../../../model/saga-state.js';
import type { NewRepair } from '../../../ports/repair-store.js';
import { dropped } from '../../sql/repairs.js';
import { REFUSED } from '../admin/refused-events.js';
import { type Database, inTransaction } from '../database.js';
import { sql } from '../fragment.js';
import { deleteJobs } from '../jobs/write.js';
import { deleteSetAside } from '../outbox/refusals.js';
import { assign, changeJobs, idsOf } from './change-jobs.js';
import { record } from './record.js';

const IS_DEAD = sql`state = 'dead'`;
const RETRY = sql`attempts = 0, crashes = 0, state = IF(lane IS NULL, 'waiting', 'held'),
  due_at = IF(lane IS NULL, quadrille.now(), NULL)`;

export function retryDeadLetters(database: Database, ids: readonly string[], repair: NewRepair): Promise<string[]> {
  return changeJobs(database, ids, IS_DEAD, (jobs) => [...assign(jobs, RETRY), ...record(repair, jobs)]);
}

export function discardDeadLetters(database: Database, ids: readonly string[], repair: NewRepair): Promise<string[]> {
  return changeJobs(database, ids, IS_DEAD, (jobs) => [
    ...deleteJobs(idsOf(jobs)),
    ...record(repair, jobs.map(dropped)),
  ]);
}

export async function correctDeadLetter(
  database: Database,
  id: string,
  message: Message,
  repair: NewRepair,
): Promise<boolean> {
  const corrected = await changeJobs(database, [id], IS_DEAD, async (jobs, db) => {
    const original = await db.row<Message>(
      sql`SELECT topic, position, message_key AS 'key:bytes', message_value AS 'value:bytes', headers AS 'headers:json'
        FROM quadrille.jobs WHERE seq = ${BigInt(id)}`,
    );
    return [
      ...assign(jobs, sql`${RETRY}, message_value = ${message.value}, headers = ${JSON.stringify(message.headers)}`),
      ...record(repair, [{ ...jobs[0]!, messages: [original, message].map(storedMessage) }]),
    ];
  });
  return corrected.length > 0;
}

export async function discardRefusedEvent(database: Database, id: string, repair: NewRepair): Promise<boolean> {
  const find = sql`SELECT seq, shard, topic, saga_id AS sagaId, type FROM ${REFUSED} AND id = ${id}`;
  type Found = Record<'topic' | 'sagaId' | 'type', string> & Record<'seq' | 'shard', number>;
  const [refused] = await database.rows<Found>(find);
  if (!refused) return false;
  // A relay holds the shard's lock while it tries the event again. If that try succeeds, nothing is left to discard.
  return database.withLock('shard', refused.shard, (db) =>
    inTransaction(db, async () => {
      const [event] = await db.rows<Found>(find);
      if (!event) return false;
      const { topic, sagaId, type } = event;
      db.add([
        deleteSetAside([event.seq]),
        // The relay publishes the rest of the key, and then gives it back.
        sql`UPDATE quadrille.refusals SET retry_at = quadrille.now() WHERE topic = ${topic} AND saga_id = ${sagaId}`,
        ...record(repair, [{ sagaId, subject: type, state: 'done', unsettled: true }]),
      ]);
      return true;
    }),
  );
}
