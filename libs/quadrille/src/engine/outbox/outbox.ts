import type { EntityManager, QueryRunner } from 'typeorm';
import { forSchema } from '../../drivers/postgres/schema.js';
import { isStorable } from '../../util/text.js';
import type { DataInput, EventDefinition } from '../../model/events/event.js';
import { MAX_KEY_BYTES } from '../../model/events/json.js';
import type { SagaTransaction } from '../../model/handlers/contexts.js';
import { lockSaga } from '../../drivers/postgres/sagas/lock.js';
import { isBound } from '../../drivers/orm/typeorm/query-runner.js';
import { currentTransaction, HandlerTransaction } from '../transaction/saga-transaction.js';
import { listOf, Sender } from '../transaction/sender.js';
import { Session, type TransactionServices } from '../../drivers/postgres/transaction/session.js';
import { subscribe } from '../../drivers/orm/typeorm/subscribers.js';
import { append } from '../../drivers/postgres/outbox/append.js';
import { shardOf } from '../../model/shards.js';

/** Sends events from outside a handler: from a request, a webhook or a timer. Declare them with `@Action`. */
export abstract class Outbox {
  /** Publishes one event, or an array of them, if and only if the manager's transaction commits. One round trip. */
  abstract emit<Event extends EventDefinition>(
    manager: EntityManager,
    event: Event,
    data: DataInput<Event> | readonly DataInput<Event>[],
  ): Promise<void>;

  /** Runs `work` in a transaction that overlaps no step, task commit or other such transaction of the saga. */
  abstract transaction<T>(sagaId: string, work: (tx: SagaTransaction) => T | Promise<T>): Promise<T>;
}

export class PostgresOutbox extends Outbox {
  private readonly sender: Sender;
  private readonly written = new WeakMap<QueryRunner, { shards: Set<number>; emitted: EventDefinition[] }>();

  constructor(private readonly services: TransactionServices) {
    super();
    const { settings, registry, dataSource } = services;
    this.sender = new Sender(settings, registry.actions);
    subscribe(dataSource, {
      afterTransactionCommit: ({ queryRunner }) => this.afterCommit(queryRunner),
      afterTransactionRollback: ({ queryRunner }) => {
        if (!queryRunner.isTransactionActive) this.written.delete(queryRunner);
      },
    });
  }

  async emit(manager: EntityManager, event: EventDefinition, data: unknown): Promise<void> {
    const handler = currentTransaction();
    if (handler?.manager === manager) return handler.emit(event, data);

    const runner = manager.queryRunner;
    if (!runner?.isTransactionActive) {
      throw new Error(
        `Cannot emit ${event.type} outside a transaction. Pass the manager that dataSource.transaction() gives you.`,
      );
    }
    if (handler && isBound(runner)) return handler.emitAs(this.sender, runner, event, data);
    const events = this.sender.make('emits', event, listOf(event, data));
    await append((text, values) => runner.query(forSchema(text, this.services.settings.schema), values), events);
    const written = this.written.get(runner) ?? { shards: new Set(), emitted: [] };
    for (const { key } of events) {
      written.shards.add(shardOf(key));
      written.emitted.push(event);
    }
    this.written.set(runner, written);
  }

  async transaction<T>(sagaId: string, work: (tx: SagaTransaction) => T | Promise<T>): Promise<T> {
    if (!isStorable(sagaId, MAX_KEY_BYTES)) {
      throw new TypeError(`A saga id must be well-formed text of 1 to ${MAX_KEY_BYTES} bytes, with no U+0000.`);
    }
    if (currentTransaction()?.isOver === false) {
      throw new Error('outbox.transaction was called inside a saga transaction, and could wait for it. Use that one.');
    }
    const { settings, registry, committed } = this.services;
    const { timeout } = settings.steps;
    const session = await Session.connect(this.services, timeout + settings.takeoverAfter);
    try {
      const now = await session.begin((sql) =>
        lockSaga(sql, sagaId, { statement: timeout, lockWait: 0, silence: timeout }),
      );
      const result = await new HandlerTransaction({ session, now, registry }, sagaId, this.sender).run(work);
      await session.restoreRole();
      const aftermath = await session.effects.write(session.sql);
      await session.commit();
      committed(aftermath);
      return result;
    } catch (error) {
      await session.rollBack();
      throw error;
    }
  }

  private afterCommit(runner: QueryRunner): void {
    const written = this.written.get(runner);
    if (!written || runner.isTransactionActive) return; // Still active: only a savepoint was released.
    this.written.delete(runner);
    this.services.committed({ ...written, jobsDue: false });
  }
}
