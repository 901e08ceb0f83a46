import assert from 'node:assert/strict';
import type { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryBroker } from '../../drivers/memory/memory-broker.js';
import { openServiceStore, poolsOf } from '../../drivers/open/service.js';
import { OpenTelemetry } from '../../drivers/opentelemetry/telemetry.js';
import { Participant } from '../../engine/participant.js';
import { headersOf, newEvent } from '../../model/events/write.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { HandlerRegistry } from '../../model/handlers/registry.js';
import type { OutgoingMessage } from '../../model/messages.js';
import type { QuadrilleSettings } from '../../model/options.js';
import type { Outbox } from '../../model/outbox.js';
import { resolveSettings } from '../../model/settings.js';
import { outsideTransaction } from '../../ports/session-scope.js';
import { type Onlooker, PHRASES, type Phrases } from './dialects.js';
import { Echoed, type Payload, saga, type TestEvent } from './events.js';
import type { TestHandler } from './handlers.js';
import type { AdapterSubject } from './subject.js';

const TIMEOUT = 40_000;
const POLL_INTERVAL = 20;
const SILENT = { log: ignore, warn: ignore, error: ignore };
const ACTION: Declared = { kind: 'action', emits: [Echoed], handler: 'Test.action', pattern: 'action' };

export interface Replica {
  readonly orm: unknown;
  readonly outbox: Outbox<unknown>;
  /** A transaction of the application's own. */
  transaction(work: (client: unknown) => Promise<unknown>): Promise<unknown>;
  warnings(): string[];
  stop(): Promise<void>;
}

/** One test's database and broker, on which it starts replicas of a service. */
export class Harness {
  private readonly broker = new MemoryBroker();
  readonly phrases: Phrases;
  private readonly onlooker: Onlooker;
  private readonly cleanUps: (() => unknown)[] = [];

  constructor(
    readonly subject: AdapterSubject<unknown, unknown>,
    private readonly url: string,
  ) {
    this.phrases = PHRASES[subject.dialect ?? 'postgres'];
    this.onlooker = this.phrases.connect(url);
  }

  async openOrm(): Promise<unknown> {
    const orm = await this.subject.open(this.url);
    this.cleanUps.push(() => this.subject.close(orm));
    // A connection that is still closing when its database is dropped would otherwise end the process.
    for (const pool of (await poolsOf(this.subject.adapter, orm)).pools) (pool as EventEmitter).on('error', ignore);
    return orm;
  }

  /** Its relay never polls, so an event is published only if its commit was noticed. */
  async start(handlers: readonly TestHandler[], options: Partial<QuadrilleSettings> = {}): Promise<Replica> {
    const { adapter } = this.subject;
    const settings = resolveSettings({
      service: 'test',
      sagas: [saga],
      kafka: { brokers: [] },
      shutdownTimeout: 1000,
      ...options,
    });
    const declarations = handlers.map(({ declaration }, at) => ({
      ...declaration,
      handler: `Test.handler${at}`,
      pattern: String(at),
    }));
    const registry = new HandlerRegistry(settings, [...declarations, ACTION]);
    const orm = await this.openOrm();
    const participant = await Participant.create({
      ...{ settings, registry, broker: this.broker, logger: SILENT, pollInterval: 2 * TIMEOUT },
      store: (await openServiceStore(adapter, orm, settings, SILENT)).store,
      telemetry: new OpenTelemetry(settings, registry),
    });
    this.cleanUps.push(() => participant.stop());
    participant.invoke = async ({ pattern }, data, context): Promise<void> =>
      void (await handlers[Number(pattern)]!.run(data as Payload, context));
    await participant.start();
    return {
      orm,
      outbox: participant.outbox,
      transaction: (work) => adapter.transaction(orm, work),
      warnings: () => participant.warnings.warnings(),
      stop: () => participant.stop(),
    };
  }

  /** A message from another service. */
  message(event: TestEvent, name: string, n = 0): OutgoingMessage {
    const origin = { source: 'outside' };
    const { id, key, json } = newEvent(event, { key: name, n }, origin, Infinity);
    return {
      topic: event.topic!,
      key,
      value: json,
      headers: headersOf(id, event.type, new Date().toISOString(), origin),
    };
  }

  publish(messages: readonly OutgoingMessage[]): Promise<void> {
    return this.broker.publish(messages);
  }

  /** Waits until every message has been handled, or is a dead letter, or is held behind one. */
  async settle(): Promise<void> {
    await this.broker.idle();
    await this.until(`quadrille.jobs WHERE state IN ('waiting', 'running')`, 0);
  }

  /** The keys of all that the service has published, once its outbox is empty. */
  async published(): Promise<string[]> {
    await this.until('quadrille.outbox', 0);
    const keys: string[] = [];
    await this.broker.scan({ topics: [Echoed.topic!], visit: ({ key }) => void keys.push(String(key)) });
    return keys.sort();
  }

  /** Writes through the ORM's API. Unlike what that returns, this promise is not lazy. */
  async note(client: unknown, key: string, what = 'note'): Promise<void> {
    await this.subject.insert(client, { key, what });
  }

  async execute(client: unknown, sql: string): Promise<void> {
    await this.subject.adapter.execute(client, sql);
  }

  /** Runs `work` in a nested transaction, and rolls that back. */
  async undone(client: unknown, work: (client: unknown) => Promise<unknown>): Promise<void> {
    const undo = new Error('Undo it.');
    const nested = async (): Promise<unknown> =>
      this.subject.nest(client, (inner) => work(inner).then(() => Promise.reject(undo)));
    await assert.rejects(nested, (error) => error === undo);
  }

  /** What has been committed for a key, in order. */
  async notes(key: string): Promise<string[]> {
    const rows = await this.sql<{ key: string; what: string }>('SELECT * FROM notes ORDER BY seq');
    return Array.from(rows).flatMap((row) => (row.key === key ? [row.what] : []));
  }

  /** The error of each dead letter, by its saga. */
  async deadLetters(): Promise<Partial<Record<string, string>>> {
    const rows = await this.sql<Record<'id' | 'error', string | Buffer>>(
      `SELECT saga_id AS id, error FROM quadrille.jobs WHERE state = 'dead'`,
    );
    return Object.fromEntries(rows.map(({ id, error }) => [String(id), String(error)]));
  }

  async sql<Row extends object>(text: string): Promise<Row[]> {
    return (await outsideTransaction(() => this.onlooker.rows(text))) as Row[];
  }

  async count(from: string): Promise<number> {
    const [row] = await this.sql<{ found: string }>(`SELECT count(*) AS found FROM ${from}`);
    return Number(row?.found);
  }

  /** Waits until a table, with an optional condition, has exactly this many rows. */
  async until(from: string, rows: number): Promise<void> {
    const deadline = performance.now() + TIMEOUT;
    for (let found = await this.count(from); found !== rows; found = await this.count(from)) {
      assert.ok(performance.now() < deadline, `Expected ${rows} rows in ${from}, and there are still ${found}.`);
      await sleep(POLL_INTERVAL);
    }
  }

  async close(): Promise<void> {
    for (const cleanUp of this.cleanUps.reverse()) await cleanUp();
    await this.onlooker.close();
  }
}

/** It fails on any database, and `NO_SUCH_COLUMN` matches its error. */
export const FAILING = 'SELECT missing FROM notes';
export const NO_SUCH_COLUMN = /column .missing./;

/** Tests by their names. */
export type Cases = Record<string, (test: Harness) => Promise<void>>;

/** Lets a test stop a handler at a known point. */
export function gate(): { reached: Promise<void>; open(): void; pass(): Promise<void> } {
  const [reached, opened] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  return { reached: reached.promise, open: opened.resolve, pass: () => (reached.resolve(), opened.promise) };
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, n) => n);
}

export function ignore(): void {}
