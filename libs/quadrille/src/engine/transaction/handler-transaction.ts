import type { EventDefinition } from '../../model/events/event.js';
import { MAX_KEY_BYTES } from '../../model/events/json.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { NewEvent } from '../../model/events/write.js';
import type { EventInfo, ScheduleOptions, StepContext } from '../../model/handlers/contexts.js';
import type { ScheduleKey } from '../../model/jobs.js';
import type { HandlerSession, Mistake, SessionOwner } from '../../ports/saga-store.js';
import { isStorable } from '../../util/text.js';
import { scheduledJob } from '../jobs/scheduled.js';
import type { Runtime } from '../runtime.js';
import type { OpenTransaction } from './run-transaction.js';
import { listOf, type Sender } from './sender.js';

const CENTURY = 100 * 365 * 86_400_000;

/** One call of a handler in a transaction. */
export class HandlerCall implements SessionOwner {
  constructor(
    readonly runtime: Pick<Runtime, 'registry' | 'report'>,
    readonly open: OpenTransaction,
    readonly sagaId: string,
    readonly sender: Sender,
    readonly cause?: ReadEvent,
  ) {}

  get handler(): string {
    return this.sender.handler;
  }

  /** Rejects if the handler threw, or left the transaction unfit to commit. The caller then rolls it back. */
  run<T>(handler: (tx: StepContext<unknown>) => T | Promise<T>): Promise<T> {
    return this.open.transaction.lend(this, (session) => handler(new HandlerTransaction(this, session)));
  }

  checkpoint(): () => void {
    return this.open.effects.checkpoint();
  }

  add(events: readonly NewEvent[]): void {
    for (const event of events) this.open.effects.add({ kind: 'emit', event });
  }

  report(mistake: Mistake): void {
    this.runtime.report(this.handler, mistake);
  }
}

/** What a handler gets as `tx`. Its fields are private at run time too, so that logging it shows nothing of the engine. */
class HandlerTransaction implements StepContext<unknown> {
  readonly sagaId: string;
  readonly manager: unknown;
  readonly now: Date;
  readonly #call: HandlerCall;
  readonly #session: HandlerSession;

  constructor(call: HandlerCall, session: HandlerSession) {
    this.sagaId = call.sagaId;
    this.manager = session.client;
    this.now = new Date(call.open.now);
    this.#call = call;
    this.#session = session;
  }

  get event(): EventInfo {
    if (!this.#call.cause) throw new Error('This transaction was not started by an event.');
    return this.#call.cause.info;
  }

  emit(event: EventDefinition, data: unknown): void {
    const { sender, cause } = this.#call;
    this.#session.admit(event.type);
    this.#call.add(sender.make('emits', event, listOf(event, data), cause));
  }

  schedule(event: EventDefinition, data: unknown, options: ScheduleOptions = {}): void {
    const { sender, cause, open, runtime } = this.#call;
    const key = this.#scheduleKey(event, options);
    const [made] = sender.make('schedules', event, [data], cause) as [NewEvent];
    if (made.key !== this.sagaId) {
      throw new Error(`Cannot schedule ${event.type} for saga ${made.key} from a transaction of saga ${this.sagaId}.`);
    }
    const after = options.at ? options.at.getTime() - open.now.getTime() : (options.after ?? 0);
    if ((options.at && options.after !== undefined) || !Number.isFinite(after) || Math.abs(after) > CENTURY) {
      throw new TypeError(`Cannot schedule ${event.type}: give either "after" or "at", within a century of now.`);
    }
    const job = { ...scheduledJob(made, key.scheduleId, open.now, runtime.registry), after, at: options.at };
    open.effects.add({ kind: 'schedule', key, job });
  }

  unschedule(event: EventDefinition, options: Pick<ScheduleOptions, 'id'> = {}): void {
    this.#call.open.effects.add({ kind: 'schedule', key: this.#scheduleKey(event, options) });
  }

  #scheduleKey(event: EventDefinition, { id }: ScheduleOptions): ScheduleKey {
    this.#session.admit(event.type);
    if (id !== undefined && !isStorable(id, MAX_KEY_BYTES)) {
      throw new TypeError(`The id of a scheduled ${event.type} must be text of 1 to ${MAX_KEY_BYTES} bytes.`);
    }
    return { sagaId: this.sagaId, type: event.type, scheduleId: id ?? '' };
  }
}
