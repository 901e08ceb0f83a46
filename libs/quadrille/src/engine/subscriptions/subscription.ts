import type { Batch } from '../../ports/broker.js';
import type { EventDefinition } from '../../model/events/event.js';
import { type Message, read, type ReadEvent, type Unreadable, type EventLookup } from '../../model/events/read.js';
import type { ReceivedEvent } from '../../model/handlers/contexts.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { readForeign } from '../releases/foreign.js';
import type { Handlers } from '../steps/handlers.js';
import type { TurnQueue } from '../steps/scheduler.js';
import { passedOver, unreadable } from '../steps/work-item.js';
import { tracedBatch } from '../../drivers/opentelemetry/tracing.js';
import { nestLogger as log } from '../../nest/logger.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { backoff, pause, restAfter, within } from '../../util/waiting.js';
import { Wakeup } from '../../util/wakeup.js';

const MAX_BATCH = 1000;
const RETRY = { delay: 100, maxDelay: 5000 };
/** A call costs much the same for one event as for fifty, so the next waits `times` as long as it took, to get more. */
const LINGER = { times: 9, max: 300 };

interface Waiting extends PromiseWithResolvers<void> {
  readonly events: ReadEvent[];
}

/** Feeds one `@Subscription`: a call at a time, each with whatever has gathered, repeated until it succeeds. */
export class SubscriptionFeed {
  private readonly lookup: EventLookup;
  private readonly failures: FailureTracker;
  private readonly waiting: Waiting[] = [];
  private readonly stopping = new AbortController();
  private readonly wakeup = new Wakeup();
  private feeding = false;

  constructor(
    readonly subscription: Declared<'subscription'>,
    private readonly handlers: Handlers,
    private readonly queue: TurnQueue,
  ) {
    this.lookup = lookupOf(subscription, handlers.registry);
    this.failures = new FailureTracker(`The subscription ${subscription.name} is failing`, log);
  }

  async handle({ messages }: Pick<Batch, 'messages'>): Promise<void> {
    const readings = messages.map((message) => read(message, this.lookup));
    const events = readings.filter((reading) => reading?.readable === true);
    const unread = readings.filter((reading) => reading?.readable === false);
    const handled = [
      this.setAside(
        unread,
        messages.filter((_, at) => !readings[at]),
      ),
    ];
    for (let at = 0; at < events.length; at += MAX_BATCH) {
      const waiting = { ...Promise.withResolvers<void>(), events: events.slice(at, at + MAX_BATCH) };
      this.waiting.push(waiting);
      handled.push(waiting.promise);
    }
    if (this.feeding) this.wakeup.signal();
    else void this.feed();
    await Promise.all(handled);
  }

  warnings(): string[] {
    return this.failures.lasting();
  }

  /** Makes no more calls after a failure. */
  stop(): void {
    this.stopping.abort();
    this.wakeup.signal();
  }

  private async feed(): Promise<void> {
    this.feeding = true;
    await new Promise(setImmediate); // So that the partitions of one fetch make one call.
    while (this.waiting.length > 0) {
      let size = 0;
      const over = this.waiting.findIndex(({ events }) => (size += events.length) > MAX_BATCH);
      const taken = this.waiting.splice(0, over < 0 ? Infinity : over);
      const [events, start] = [taken.flatMap((one) => one.events), performance.now()];
      if (await this.call(events)) {
        for (const { resolve } of taken) resolve();
        if (over < 0) await this.linger(performance.now() - start);
      } else {
        for (const { reject } of [...taken, ...this.waiting.splice(0)])
          reject(new Error('The service is shutting down.'));
      }
    }
    this.feeding = false;
  }

  /** A backlog cuts it short: a full batch gains nothing by waiting. */
  private async linger(took: number): Promise<void> {
    const until = performance.now() + restAfter(took, LINGER);
    const gathered = (): number => this.waiting.reduce((sum, { events }) => sum + events.length, 0);
    while (!this.stopping.signal.aborted && until - performance.now() >= 1 && gathered() < MAX_BATCH) {
      await this.wakeup.wait(Math.ceil(until - performance.now()));
    }
  }

  private async call(events: readonly ReadEvent[]): Promise<boolean> {
    do {
      try {
        await callSubscription(this.handlers, this.subscription, events);
        this.failures.clear();
        return true;
      } catch (error) {
        this.failures.report(error);
        await pause(backoff(this.failures.count, RETRY), this.stopping.signal);
      }
    } while (!this.stopping.signal.aborted);
    return false;
  }

  /** Stores what cannot be read, and what only another release subscribes to. */
  private async setAside(unread: readonly Unreadable[], unwanted: readonly Message[]): Promise<void> {
    const { name, live } = this.subscription;
    if (live) {
      for (const { message, error } of unread) log.warn(`${name} skips ${message.position}. ${error.message}`);
      return;
    }
    const { releases, registry } = this.handlers;
    if (unwanted.length > 0) await releases.whenFresh();
    const reader = { kind: 'subscription', subscription: name } as const;
    const foreign = unwanted.flatMap((message) => readForeign(message, reader, releases, registry) ?? []);
    await this.queue.submit([
      ...unread.map((reading) => ({ ...unreadable(reading, reader), delivery: { reading, subscription: name } })),
      ...foreign.map((reading) => ({ ...passedOver(reading, reader), delivery: { reading, subscription: name } })),
    ]);
  }
}

/** One call, within the time that a task has. */
export function callSubscription(
  { settings, invoke }: Handlers,
  subscription: Declared<'subscription'>,
  events: readonly ReadEvent[],
): Promise<void> {
  const { timeout } = settings.tasks;
  const call = tracedBatch(settings, subscription, events, () => invoke(subscription, events.map(receivedOf)));
  return within(timeout, call, () => new Error(`${subscription.handler} did not finish in ${timeout} ms`));
}

export function lookupOf({ on }: Declared<'subscription'>, { identify }: EventLookup): EventLookup {
  return { identify, definitionOf: (type, topic) => on.find((event) => event.type === type && event.topic === topic) };
}

export function receivedOf(event: ReadEvent): ReceivedEvent {
  const is = ({ type }: EventDefinition): boolean => type === event.info.type;
  return { ...event.info, key: event.sagaId, data: event.data(), is } as ReceivedEvent;
}
