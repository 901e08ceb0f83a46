import type { NewEvent } from '../../../model/events/write.js';
import { shardOf } from '../../../model/shards.js';
import { type OutboxContent, outboxContentOf, type OutboxRow } from '../../../ports/outbox-store.js';
import { chunksOf, deleteByKey, type Fragment, inChunks, inGroups, sql, tuple } from '../fragment.js';
import type { Sql } from '../sql.js';

// To delete a row costs InnoDB more than all else that a relay does for an event. So the events that are emitted together,
// as by a batch of steps, share one row for each shard: a pack. Each has two lines in it, its attributes and its JSON.

/** Far fewer than a batch has, which takes whole packs. */
const MAX_EVENTS = 500;
/** An event's `seq` is its pack's, followed by its place in that. */
const PLACES = 1000;

type Attributes = [
  id: string,
  topic: string,
  key: string,
  type: string,
  source: string,
  ...optional: (string | null)[],
];

export interface Pack {
  readonly seq: number;
  readonly time: Date;
  readonly body: string;
}

export const PACK = sql`seq, time AS 'time:date', body`;

export function linesOf(event: OutboxContent): string {
  const { id, topic, key, type, source, causationId, traceparent, tracestate, context, contentType, payload } = event;
  const attributes: Attributes = [
    id,
    topic,
    key,
    type,
    source,
    causationId,
    traceparent,
    tracestate,
    context,
    contentType,
  ];
  while (attributes.at(-1) === null) attributes.pop();
  return `${JSON.stringify(attributes)}\n${payload}`;
}

export function eventsIn({ seq, time, body }: Pack): OutboxRow[] {
  const lines = body.split('\n');
  const at = time.toISOString();
  return Array.from({ length: lines.length / 2 }, (_, place) => {
    const [id, topic, key, type, source, cause, parent, state, context, contentType] = JSON.parse(
      lines[2 * place]!,
    ) as Attributes;
    return {
      seq: String(BigInt(seq) * BigInt(PLACES) + BigInt(place)),
      id,
      topic,
      key,
      type,
      payload: lines[2 * place + 1]!,
      time: at,
      source,
      causationId: cause ?? null,
      traceparent: parent ?? null,
      tracestate: state ?? null,
      context: context ?? null,
      contentType: contentType ?? null,
    };
  });
}

/** Adds events to the outbox. Those of one shard keep the order given. */
export function append(events: readonly NewEvent[]): Fragment[] {
  const rows = [...Map.groupBy(events, ({ key }) => shardOf(key))].flatMap(([shard, ofShard]) =>
    inGroups(ofShard, MAX_EVENTS)
      .flatMap((some) => chunksOf(some, ({ bytes }) => bytes))
      .map((pack) => {
        const size = pack.reduce((sum, { bytes }) => sum + bytes, 0);
        const sagaIds = JSON.stringify([...new Set(pack.map(({ key }) => key))]);
        return tuple([
          sql`quadrille.now()`,
          shard,
          pack.length,
          size,
          sagaIds,
          pack.map(outboxContentOf).map(linesOf).join('\n'),
        ]);
      }),
  );
  return inChunks(
    rows,
    (values) => sql`INSERT INTO quadrille.outbox (time, shard, events, size, saga_ids, body) VALUES ${values}`,
  );
}

/** In order. */
export function readPacks(db: Sql, condition: Fragment): Promise<Pack[]> {
  return db.rows(sql`SELECT ${PACK} FROM quadrille.outbox FORCE INDEX (PRIMARY) WHERE ${condition} ORDER BY seq`);
}

export function deletePacks(packs: readonly Pack[]): Fragment[] {
  if (packs.length === 0) return [];
  return [deleteByKey(sql`quadrille.outbox`, sql`seq IN (${packs.map(({ seq }) => seq)})`)];
}

/** Whatever of these sagas is still to be published, oldest first. Call it in a snapshot. */
export async function unpublishedOf(db: Sql, sagaIds: readonly string[]): Promise<OutboxRow[]> {
  const wanted = new Set(sagaIds);
  const aside = await db.rows<Pack>(
    sql`SELECT ${PACK} FROM quadrille.set_aside WHERE saga_id IN (${sagaIds}) ORDER BY seq`,
  );
  const packs = await readPacks(
    db,
    sql`JSON_OVERLAPS(CONVERT(saga_ids USING utf8mb4), CAST(_utf8mb4 ${Buffer.from(JSON.stringify(sagaIds))} AS JSON))`,
  );
  return [...aside, ...packs].flatMap((pack) => eventsIn(pack).filter(({ key }) => wanted.has(key)));
}
