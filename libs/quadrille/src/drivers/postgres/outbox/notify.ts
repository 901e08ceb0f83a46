import { setTimeout as sleep } from 'node:timers/promises';
import pg, { type ClientConfig } from 'pg';
import { SHARDS } from '../../../model/shards.js';
import { pause } from '../../../util/waiting.js';
import { answered, type Sql } from '../sql.js';

const CHANNEL = 'quadrille_outbox';
/** Milliseconds between notifications while commits come faster than those are sent. */
const BUSY_SPACING = 5;

type Wake = (shards: Iterable<number>) => void;

/**
 * Tells relays in other processes that there is something to publish. It runs after the commit, one notification at a
 * time: a NOTIFY inside business transactions would make their commits queue on one lock. A lost one costs a poll.
 */
export function notifier(sql: Sql): Wake {
  const pending = new Set<number>();
  let sending = false;

  async function send(): Promise<void> {
    sending = true;
    while (pending.size > 0) {
      const shards = [...pending].join('');
      pending.clear();
      await sql(`NOTIFY ${CHANNEL}, '${shards}'`).catch(() => undefined);
      if (pending.size > 0) await sleep(BUSY_SPACING);
    }
    sending = false;
  }

  return (shards) => {
    for (const shard of shards) pending.add(shard);
    if (!sending) void send();
  };
}

/** Hears `notifier` until the signal aborts. It fails quietly, because polling finds the same events. */
export async function listen(config: ClientConfig, wake: Wake, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const client = new pg.Client(config);
    const lost = new AbortController();
    client.on('error', () => lost.abort());
    client.on('notification', ({ payload = '' }) => wake(SHARDS.filter((shard) => payload.includes(String(shard)))));
    const ended = AbortSignal.any([signal, lost.signal]);
    try {
      await answered(10_000, client.connect());
      while (!ended.aborted) {
        await answered(10_000, client.query(`LISTEN ${CHANNEL}`)); // Repeated, to find out about a stalled connection.
        await pause(15_000, ended);
      }
    } catch {
      // Connect again below.
    }
    client.end().catch(() => undefined);
    await pause(1000, signal);
  }
}
