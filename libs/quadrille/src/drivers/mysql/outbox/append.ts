import type { NewEvent } from '../../../model/events/write.js';
import { type Fragment, inChunks, sql, tuple } from '../fragment.js';

const NOW = sql`quadrille.now()`;

/** Adds events to the outbox, in the order given. */
export function append(events: readonly NewEvent[]): Fragment[] {
  return inChunks(
    events.map(({ id, definition: { topic, type, contentType }, key, json, bytes, origin }) => {
      const { source, causationId, traceparent, tracestate, context } = origin;
      return tuple([
        NOW,
        bytes,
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
        json,
      ]);
    }),
    (rows) => sql`INSERT INTO quadrille.outbox (time, size, id, topic, saga_id, type, source, causation_id, traceparent,
      tracestate, context, content_type, payload) VALUES ${rows}`,
  );
}
