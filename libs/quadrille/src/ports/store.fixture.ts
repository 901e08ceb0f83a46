import { afterAll, afterEach, beforeAll, beforeEach, describe } from '@jest/globals';
import { z } from 'zod';
import { suite } from '../../../../test/support/dialect.js';
import { memoryServer } from '../drivers/memory/store/store.fixture.js';
import { mysqlServer } from '../drivers/mysql/store.fixture.js';
import { postgresServer } from '../drivers/postgres/store.fixture.js';
import type { Changes } from '../model/changes.js';
import { defineEvent } from '../model/events/event.js';
import { newEvent, type Origin } from '../model/events/write.js';
import type { FreeSlots, NewJob } from '../model/jobs.js';
import type { Registration } from '../model/registration.js';
import type { BatchQuery, Limits, StoreTransaction } from './saga-store.js';
import type { Store } from './store.js';

/** Every store that the conformance suite runs on. */
const STORES: Record<string, () => Promise<StoreServer>> =
  suite.dialect === 'mysql' ? { MySQL: mysqlServer } : { Postgres: postgresServer, memory: memoryServer };

export interface StoreServer {
  /** An empty store, whose clock stands still at `now`. */
  fresh(now: number): Promise<StoreFixture>;
  close(): Promise<unknown>;
}

/** What the suite needs, and the port cannot do. */
export interface StoreFixture {
  readonly store: Store;
  readonly clientInNoTransaction: unknown;
  advance(ms: number): Promise<unknown>;
  pause(duration: number): Promise<unknown>;
  registration(service: string): Promise<Registration | undefined>;
  /** A transaction of the application's own. */
  begin(): Promise<{ client: unknown; commit(): Promise<unknown>; rollBack(): Promise<unknown> }>;
}

export const START = Date.UTC(2030, 0, 1);
export const LEASE = 10_000;
export const NO_LIMITS: Limits = { statement: 0, lockWait: 0, idleTimeout: 0 };
export const NO_SLOTS: FreeSlots = { step: 0, task: 0, subscription: 0, suspect: 0 };
export const ALL_SLOTS: FreeSlots = { step: 99, task: 99, subscription: 99, suspect: 99 };

/** Declares a suite once for each store. `given` is of the running test's store. */
export function onEachStore(subject: string, declare: (given: Given) => void): void {
  describe.each(Object.entries(STORES))(`${subject} on %s`, (_name, connect) => {
    const given = new Given();
    let server: StoreServer;
    beforeAll(async () => void (server = await connect()));
    beforeEach(async () => void (given.fixture = await server.fresh(START)));
    afterEach(() => given.rollBackAll());
    afterAll(() => server.close());
    declare(given);
  });
}

/** Short ways to use a store through its port. */
class Given {
  fixture!: StoreFixture;
  private readonly opened: StoreTransaction[] = [];

  get store() {
    return this.fixture.store;
  }

  advance(ms: number) {
    return this.fixture.advance(ms);
  }

  async open() {
    const transaction = await this.store.sagas.open(30_000);
    this.opened.push(transaction);
    return transaction;
  }

  async locked(...sagaIds: string[]) {
    const transaction = await this.open();
    await transaction.tryLock(sagaIds, NO_LIMITS);
    return transaction;
  }

  async save(changes: Changes) {
    const { promoted } = await (await this.locked('a')).commit(changes);
    return { promoted };
  }

  async load(query: Partial<BatchQuery>) {
    const transaction = await this.open();
    const { rows } = await transaction.tryLock(['a'], NO_LIMITS, queryOf(query));
    await transaction.rollBack();
    return rows;
  }

  claim(slots: Partial<FreeSlots> = ALL_SLOTS, { own = [] as string[], others = [] as string[] } = {}) {
    return this.store.jobs.claim({ ...NO_SLOTS, ...slots }, LEASE, own, others);
  }

  /** The names of the jobs that `claim` gives. */
  async claimed(...args: Parameters<Given['claim']>) {
    return namesOf(await this.claim(...args));
  }

  async rollBackAll() {
    await Promise.all(this.opened.splice(0).map((transaction) => transaction.rollBack()));
  }
}

export function queryOf(query: Partial<BatchQuery>): BatchQuery {
  return { deliveries: [], jobs: [], marksOf: [], logOf: [], ...query };
}

/** A step of saga `a` that is due at once, unless told otherwise. Its position is its name. */
export function job(name: string, fields: Partial<NewJob> = {}): NewJob {
  const message = { topic: 'orders', position: name, key: Buffer.from('a'), value: Buffer.from('{}'), headers: {} };
  return { kind: 'step', state: 'waiting', sagaId: 'a', type: 'placed', message, ...fields };
}

export function namesOf(jobs: readonly { position: string }[] = []): string[] {
  return jobs.map(({ position }) => position);
}

const Placed = defineEvent({
  type: 'placed',
  topic: 'orders',
  schema: z.object({ key: z.string(), n: z.number() }),
  key: ({ key }) => key,
});

export function event(key: string, n: number, topic = 'orders', origin: Origin = { source: 'order' }) {
  return newEvent({ ...Placed, topic }, { key, n }, origin, Infinity);
}
