import { read } from '../../model/events/read.js';
import type { Message } from '../../model/messages.js';
import type { Batch } from '../../ports/broker.js';
import type { Start } from '../../ports/store.js';
import { readForeign } from '../releases/foreign.js';
import type { Runtime } from '../runtime.js';
import type { Handlers } from './handlers.js';
import { passedOver, type Submit, unreadable, type WorkItem } from './work-item.js';

/** When so many processes have begun at one place and none got through, an event just after it is killing them. */
const SUSPECT_AFTER_STARTS = 3;
/** How many events of a partition are then suspected. Each runs by itself, which is slow. */
const SUSPECTS = 50;
const STEPS = { kind: 'step' } as const;

/** Makes work items of the broker's messages. */
export class Intake {
  /** Batches wait here behind one that is being looked into, to stay in order. */
  private queued = Promise.resolve();
  /** Where this process last began each partition. To begin there again shows a rebalance, not a death. */
  private readonly began = new Map<string, string>();

  constructor(
    private readonly runtime: Runtime,
    private readonly handlers: Handlers,
    private readonly submit: Submit,
  ) {}

  /** Resolves once every event of the batch is handled or stored. */
  handle({ topic, partition, messages: given, first }: Batch): Promise<void> {
    const start = { topic, partition, position: given[0]!.position };
    const suspicion = first && this.isSuspect(start);
    const submitted = this.queued.then(async () => {
      const suspect = await suspicion;
      const { decoder } = this.runtime;
      const messages = decoder.isIdle ? given : await decoder.decodeAll(given);
      const own = messages.map((message) => this.itemOf(message));
      if (own.includes(undefined)) await this.runtime.releases.whenFresh();
      const items = messages
        .map((message, at) => own[at] ?? this.foreignItemOf(message))
        .filter((item) => item !== undefined);
      if (suspect) await this.submitInSlices(items);
      return { done: suspect ? undefined : this.submit(items) };
    });
    this.queued = submitted.then(ignore, ignore);
    const handled = submitted.then(({ done }) => done);
    return first ? handled.then(() => this.clearCrashCount(start)) : handled;
  }

  /** Undefined for an event that this release does not handle. */
  itemOf(message: Message): WorkItem | undefined {
    const reading = read(message, this.runtime.registry);
    if (!reading) return undefined;
    if (reading.readable) return this.handlers.itemFor(reading, { kind: 'delivery', reading });
    return { ...unreadable(reading, STEPS), source: { kind: 'delivery', reading } };
  }

  /**
   * Only the first slice that has new events is suspected. The others run in batches, each after the one before has
   * committed. So if one of them kills the process, it is the first with new events at the next start.
   */
  private async submitInSlices(items: readonly WorkItem[]): Promise<void> {
    const suspect = { isNew: false };
    const suspected = (item: WorkItem): WorkItem =>
      item.kind === 'handle' && item.source.kind === 'delivery'
        ? { ...item, source: { ...item.source, suspect } }
        : item;
    for (let at = 0; at < items.length; at += SUSPECTS) {
      const slice = items.slice(at, at + SUSPECTS);
      await this.submit(suspect.isNew ? slice : slice.map(suspected));
    }
  }

  private foreignItemOf(message: Message): WorkItem | undefined {
    const reading = readForeign(message, STEPS, this.runtime.releases, this.runtime.registry);
    return reading && { ...passedOver(reading, STEPS), source: { kind: 'delivery', reading } };
  }

  private async isSuspect(start: Start): Promise<boolean> {
    const { topic, partition, position } = start;
    const place = `${topic}/${partition}`;
    if (this.began.get(place) === position) return false;
    this.began.set(place, position);
    const times = await this.runtime.store.starts.count(start).catch(() => 0);
    if (times < SUSPECT_AFTER_STARTS) return false;
    this.runtime.logger.warn(
      `Reading ${topic}, partition ${partition}, has begun at the same place ${times} times. ` +
        `The next events, up to ${SUSPECTS}, will run one at a time, in case one of them kills the process.`,
    );
    return true;
  }

  /** While Kafka takes no commits, reading begins at one place again and again although nothing there does harm. */
  private clearCrashCount(start: Start): Promise<void> {
    return this.runtime.store.starts.clear(start).catch(ignore);
  }
}

function ignore(): void {}
