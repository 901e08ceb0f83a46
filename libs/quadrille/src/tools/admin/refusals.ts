import { LOCK_SPACE } from '../../drivers/postgres/schema.js';
import { inTransaction } from '../../drivers/postgres/sql.js';
import { splitId } from './ids.js';
import { inDatabase, inDatabases, type System, TIMEOUT } from './system.js';

/** An event that stays in its outbox because Kafka will not take it. */
export interface RefusedEvent {
  /** The service and the event's id: `order:0192…`. */
  readonly id: string;
  readonly service: string;
  readonly type: string;
  readonly topic: string;
  readonly key: string;
  readonly bytes: number;
  readonly error: string;
  readonly since: Date;
  /** How many later events of its topic and key are waiting for it. */
  readonly held: number;
}

/**
 * SQL, to follow FROM, for the outbox's events whose key is refused, each with that key's row of `refusals`. The LIMIT
 * keeps it one pass over the outbox: both tables fill faster than their statistics, and a join would then loop.
 */
export const REFUSED_KEYS = `quadrille.outbox, LATERAL (
    SELECT topic, key, event_id, error, since FROM quadrille.refusals
    WHERE topic = aggregatetype AND key = aggregateid LIMIT 1) AS refusal
  WHERE EXISTS (SELECT FROM quadrille.refusals)`;

/** A row of `refusals` outlives its event until a relay has published the rest of the key, so it alone proves nothing. */
const query = (more: string, where: string): string => `
  SELECT $1 || ':' || id AS id, $1 AS service, type, topic, key, size AS bytes, error, since, held ${more}
  FROM (SELECT shard, seq, id, type, size, refusal.*, count(*) OVER (PARTITION BY topic, key)::int - 1 AS held
        FROM ${REFUSED_KEYS}) AS events
  WHERE id = event_id AND ${where} ORDER BY since, seq`;

const PAYLOAD =
  ', (SELECT payload::text FROM quadrille.outbox WHERE shard = events.shard AND seq = events.seq) AS payload';

export async function listRefusedEvents(
  system: System,
  { service: only }: { readonly service?: string } = {},
): Promise<RefusedEvent[]> {
  const found = await inDatabases(
    system,
    ({ service, sql }) => sql<RefusedEvent>(query('', 'true'), [service]),
    only === undefined ? undefined : [only],
  );
  return found.flat();
}

/** With its JSON. Undefined when it is not refused, or no longer. */
export async function readRefusedEvent(
  system: System,
  id: string,
): Promise<(RefusedEvent & { payload: string }) | undefined> {
  const [service, eventId] = parse(id);
  const [row] = await inDatabase(system, service, ({ sql }) =>
    sql<RefusedEvent & { payload: string }>(query(PAYLOAD, 'id = $2'), [service, eventId]),
  );
  return row;
}

/** Drops the event for good, so that the later ones of its key are published. Resolves to whether it was refused. */
export async function discardRefusedEvent(system: System, id: string): Promise<boolean> {
  const [service, eventId] = parse(id);
  return inDatabase(system, service, ({ pool }) =>
    inTransaction(pool, TIMEOUT, async (sql) => {
      // A relay that is trying the event again right now decides first.
      await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, shard) FROM quadrille.refusals WHERE event_id = $1`, [
        eventId,
      ]);
      // The key stays set aside, and only falls due: relays' cursors have passed its later events.
      const gone = await sql(
        `WITH due AS (UPDATE quadrille.refusals SET retry_at = quadrille.now() WHERE event_id = $1 RETURNING shard)
         DELETE FROM quadrille.outbox WHERE id = $1 AND shard IN (SELECT shard FROM due) RETURNING 1`,
        [eventId],
      );
      return gone.length > 0;
    }),
  );
}

function parse(id: string): [service: string, eventId: string] {
  return splitId(id, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, 'order:01890a5d-ac96-774b-bcce-b302099a8057');
}
