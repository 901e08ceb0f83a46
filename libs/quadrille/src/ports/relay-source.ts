import type { OutboxStore } from './outbox-store.js';
import type { HeartbeatStore } from './store.js';

/** One service's database, as a relay in another process uses it. */
export interface RelaySource {
  readonly outbox: OutboxStore;
  readonly heartbeats: HeartbeatStore;
  /** Rejects with an `AccessError` on a wrong password, certificate or grant. A server that is away is no error. */
  assertAccess(): Promise<void>;
  /** Rejects until the service has made its tables. */
  assertReady(): Promise<void>;
  /** Tells of commits until the signal aborts. It may miss any, which costs the relay a poll. */
  listen(wake: (shards: Iterable<number>) => void, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}
