import type { Decoder } from '../../model/events/codecs.js';
import { type EventLookup, read, type ReadEvent, type Unreadable } from '../../model/events/read.js';
import type { Declared } from '../../model/handlers/declarations.js';
import type { SubscriptionFailure } from '../../model/heartbeats.js';
import type { Message } from '../../model/messages.js';
import type { Batch } from '../../ports/broker.js';
import { Batcher } from '../../util/batcher.js';
import { describe } from '../../util/errors.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { backoff, pause } from '../../util/waiting.js';
import { Wakeup } from '../../util/wakeup.js';
import { readForeign } from '../releases/foreign.js';
import type { Runtime } from '../runtime.js';
import { type FromBroker, passedOver, type Submit, unreadable } from '../steps/work-item.js';
import { callSubscription, decoderOf, lookupOf } from './call.js';
import { type QuotedError, withQuotes } from './quotes.js';

const MAX_BATCH = 1000;
const RETRY = { delay: 100, maxDelay: 5000 };

interface Waiting extends PromiseWithResolvers<void> {
  readonly events: ReadEvent[];
}

/** Feeds one `@Subscription`: a call at a time, each with whatever has gathered, repeated until it succeeds. */
export class SubscriptionFeed {
  private readonly lookup: EventLookup;
  private readonly decoder: Decoder;
  private readonly failures: FailureTracker;
  private readonly waiting: Waiting[] = [];
  private readonly stopping = new AbortController();
  private readonly wakeup = new Wakeup();
  private readonly batcher = new Batcher('subscription');
  private feeding = false;
  /** The call that is being repeated. Its quotes are found when first asked for. */
  private failing?: { events: readonly ReadEvent[]; since: number; error: string; quoted?: QuotedError };
  /** Batches are decoded one after another, to stay in order. */
  private decoded: Promise<Message[]> = Promise.resolve([]);

  constructor(
    readonly subscription: Declared<'subscription'>,
    private readonly runtime: Runtime,
    private readonly submit: Submit,
  ) {
    this.lookup = lookupOf(subscription, runtime);
    this.decoder = decoderOf(subscription, runtime);
    this.failures = new FailureTracker(`The subscription ${subscription.name} is failing`, runtime.logger);
  }

  async handle(batch: Pick<Batch, 'messages'>): Promise<void> {
    const { decoder } = this;
    const messages = decoder.isIdle
      ? batch.messages
      : await (this.decoded = this.decoded.then(() => decoder.decodeAll(batch.messages)));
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

  failure(): SubscriptionFailure | undefined {
    if (!this.failing) return undefined;
    const { events, since, error } = this.failing;
    return {
      name: this.subscription.name,
      attempts: this.failures.count,
      duration: Math.round(performance.now() - since),
      ...(this.failing.quoted ??= withQuotes(error, events)),
    };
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
        this.batcher.finished(events.length, start);
        if (over < 0) await this.rest();
      } else {
        for (const { reject } of [...taken, ...this.waiting.splice(0)])
          reject(new Error('The service is shutting down.'));
      }
    }
    this.feeding = false;
  }

  /** A backlog cuts it short: a full batch gains nothing by waiting. */
  private async rest(): Promise<void> {
    const gathered = (): number => this.waiting.reduce((sum, { events }) => sum + events.length, 0);
    while (!this.stopping.signal.aborted && this.batcher.rest >= 1 && gathered() < MAX_BATCH) {
      await this.wakeup.wait(Math.ceil(this.batcher.rest));
    }
  }

  private async call(events: readonly ReadEvent[]): Promise<boolean> {
    do {
      try {
        await callSubscription(this.runtime, this.subscription, events);
        this.failures.clear();
        this.failing = undefined;
        return true;
      } catch (error) {
        this.failures.report(error);
        this.failing = { events, since: this.failing?.since ?? performance.now(), error: describe(error) };
        await pause(backoff(this.failures.count, RETRY), this.stopping.signal);
      }
    } while (!this.stopping.signal.aborted);
    return false;
  }

  /** Stores what cannot be read, and what only another release subscribes to. */
  private async setAside(unread: readonly Unreadable[], unwanted: readonly Message[]): Promise<void> {
    const { name, live } = this.subscription;
    if (live) {
      for (const { message, error } of unread)
        this.runtime.logger.warn(`${name} skips ${message.position}. ${error.message}`);
      return;
    }
    const { releases, registry } = this.runtime;
    if (unwanted.length > 0) await releases.whenFresh();
    const reader = { kind: 'subscription', subscription: name } as const;
    const foreign = unwanted.flatMap((message) => readForeign(message, reader, releases, registry) ?? []);
    const sourceOf = (reading: Unreadable): FromBroker => ({ kind: 'delivery', reading, subscription: name });
    await this.submit([
      ...unread.map((reading) => ({ ...unreadable(reading, reader), source: sourceOf(reading) })),
      ...foreign.map((reading) => ({ ...passedOver(reading, reader), source: sourceOf(reading) })),
    ]);
  }
}
