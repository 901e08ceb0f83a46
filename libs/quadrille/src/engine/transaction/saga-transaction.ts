import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { isStorable } from '../../util/text.js';
import type { EventDefinition } from '../../model/events/event.js';
import { MAX_KEY_BYTES } from '../../model/events/json.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { NewEvent } from '../../model/events/write.js';
import type { EventInfo, ScheduleOptions, StepContext } from '../../model/handlers/contexts.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import { scheduledJob } from '../jobs/scheduled.js';
import type { ScheduleKey } from '../../model/jobs.js';
import type { Warnings } from '../../util/warnings.js';
import type { Effect } from './effects.js';
import type { HandlerConnection } from '../../drivers/postgres/transaction/handler-connection.js';
import { listOf, type Sender } from './sender.js';
import type { Session } from '../../drivers/postgres/transaction/session.js';

const CENTURY = 100 * 365 * 86_400_000;

/** A database transaction, which under load several sagas' handlers use one after another. */
export interface OpenTransaction {
  readonly session: Session;
  readonly now: Date;
  readonly registry: HandlerRegistry;
}

const current = new AsyncLocalStorage<HandlerTransaction | undefined>();

/** The transaction of the handler that the caller is running in, even if that handler has since been given up on. */
export function currentTransaction(): HandlerTransaction | undefined {
  return current.getStore();
}

/**
 * Runs `work` as if it were called from no handler. What it writes through a repository or the data source commits by
 * itself, stays if the handler fails, and is repeated if the handler runs again.
 */
export function outsideTransaction<T>(work: () => T): T {
  return current.run(undefined, work);
}

/** One handler's turn in a transaction. */
export class HandlerTransaction implements StepContext {
  readonly manager: EntityManager;
  readonly now: Date;
  readonly #connection: HandlerConnection;
  readonly #runner: QueryRunner;
  readonly #open: OpenTransaction;
  readonly #sender: Sender;
  readonly #cause?: ReadEvent;

  constructor(
    open: OpenTransaction,
    readonly sagaId: string,
    sender: Sender,
    cause?: ReadEvent,
  ) {
    ({ connection: this.#connection, runner: this.#runner } = open.session.lend(sender.handler));
    this.manager = this.#runner.manager;
    this.now = new Date(open.now);
    this.#open = open;
    this.#sender = sender;
    this.#cause = cause;
  }

  get event(): EventInfo {
    if (!this.#cause) throw new Error('This transaction was not started by an event.');
    return this.#cause.info;
  }

  get isOver(): boolean {
    return !this.#connection.isOpen;
  }

  get hasFailed(): boolean {
    return this.#connection.hasFailed;
  }

  get handler(): string {
    return this.#sender.handler;
  }

  get dataSource(): DataSource {
    return this.#open.session.services.dataSource;
  }

  get warnings(): Warnings {
    return this.#open.session.services.warnings;
  }

  /** Rejects if the handler threw, or left the transaction unfit to commit. The caller then rolls it back. */
  run<T>(handler: (tx: this) => T | Promise<T>): Promise<T> {
    const subscribers = this.#open.session.hasSubscribers ? this.#runner.broadcaster : undefined;
    return current.run(this, async () => {
      try {
        // Awaited even with no subscribers, so that an `enterWith` in the handler cannot reach its caller.
        await subscribers?.broadcast('BeforeTransactionStart');
        if (subscribers) await subscribers.broadcast('AfterTransactionStart');
        const result = await handler(this);
        if (subscribers) await subscribers.broadcast('BeforeTransactionCommit');
        await this.#connection.close();
        return result;
      } finally {
        this.#connection.revoke();
      }
    });
  }

  join(runner: QueryRunner): void {
    this.#open.session.join(runner, this.#connection);
  }

  emit(event: EventDefinition, data: unknown): void {
    this.emitAs(this.#sender, this.#runner, event, data);
  }

  /** For `outbox.emit`, which goes by the declarations of actions when its manager is not this one. */
  emitAs(sender: Sender, runner: QueryRunner, event: EventDefinition, data: unknown): void {
    this.#assertOpen(event, runner);
    for (const made of sender.make('emits', event, listOf(event, data), this.#cause)) {
      this.#add({ kind: 'emit', event: made }, runner);
    }
  }

  schedule(event: EventDefinition, data: unknown, options: ScheduleOptions = {}): void {
    const key = this.#scheduleKey(event, options);
    const [made] = this.#sender.make('schedules', event, [data], this.#cause) as [NewEvent];
    if (made.key !== this.sagaId) {
      throw new Error(`Cannot schedule ${event.type} for saga ${made.key} from a transaction of saga ${this.sagaId}.`);
    }
    const after = options.at ? options.at.getTime() - this.#open.now.getTime() : (options.after ?? 0);
    if ((options.at && options.after !== undefined) || !Number.isFinite(after) || Math.abs(after) > CENTURY) {
      throw new TypeError(`Cannot schedule ${event.type}: give either "after" or "at", within a century of now.`);
    }
    const job = { ...scheduledJob(made, key.scheduleId, this.#open.now, this.#open.registry), after, at: options.at };
    this.#add({ kind: 'schedule', key, job });
  }

  unschedule(event: EventDefinition, options: Pick<ScheduleOptions, 'id'> = {}): void {
    this.#add({ kind: 'schedule', key: this.#scheduleKey(event, options) });
  }

  #scheduleKey(event: EventDefinition, { id }: ScheduleOptions): ScheduleKey {
    this.#assertOpen(event);
    if (id !== undefined && !isStorable(id, MAX_KEY_BYTES)) {
      throw new TypeError(`The id of a scheduled ${event.type} must be text of 1 to ${MAX_KEY_BYTES} bytes.`);
    }
    return { sagaId: this.sagaId, type: event.type, scheduleId: id ?? '' };
  }

  #add(effect: Effect, runner = this.#runner): void {
    this.#connection.wrote(runner);
    this.#open.session.effects.add(effect);
  }

  #assertOpen({ type }: EventDefinition, runner = this.#runner): void {
    this.#connection.assertAccepts(runner, type);
  }
}
