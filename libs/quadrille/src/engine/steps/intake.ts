import type { Batch } from '../../ports/broker.js';
import type { Sql } from '../../drivers/postgres/sql.js';
import { type Message, read } from '../../model/events/read.js';
import { readForeign } from '../releases/foreign.js';
import { nestLogger as log } from '../../nest/logger.js';
import type { Handlers } from './handlers.js';
import type { TurnQueue } from './scheduler.js';
import { passedOver, type Turn, unreadable } from './work-item.js';

/** When so many processes have begun at one place and none got through, an event just after it is killing them. */
const SUSPECT_AFTER_STARTS = 3;
const STEPS = { kind: 'step' } as const;

/** Turns the broker's batches into turns. */
export class Intake {
  /** Batches wait here behind one that is being looked into, to stay in order. */
  private queued = Promise.resolve();
  /** Where this process last began each partition. To begin there again shows a rebalance, not a death. */
  private readonly began = new Map<string, string | undefined>();

  constructor(
    private readonly sql: Sql,
    private readonly handlers: Handlers,
    private readonly queue: TurnQueue,
  ) {}

  /** Resolves once every event of the batch is handled or stored. */
  handle(batch: Batch): Promise<void> {
    const suspicion = batch.first && this.isSuspect(batch);
    const submitted = this.queued.then(async () => {
      const suspect = await suspicion;
      const own = batch.messages.map((message) => this.turnOf(message, suspect));
      if (own.includes(undefined)) await this.handlers.releases.whenFresh();
      const turns = batch.messages.flatMap((message, at) => own[at] ?? this.foreignTurnOf(message) ?? []);
      return { done: this.queue.submit(turns) };
    });
    this.queued = submitted.then(ignore, ignore);
    const handled = submitted.then(({ done }) => done);
    return batch.first ? handled.then(() => this.acquit(batch)) : handled;
  }

  turnOf(message: Message, suspect = false): Turn | undefined {
    const reading = read(message, this.handlers.registry);
    if (!reading) return undefined;
    if (reading.readable) return { ...this.handlers.turnFor(reading, 'step'), delivery: { reading, suspect } };
    return { ...unreadable(reading, STEPS), delivery: { reading } };
  }

  private foreignTurnOf(message: Message): Turn | undefined {
    const reading = readForeign(message, STEPS, this.handlers.releases, this.handlers.registry);
    return reading && { ...passedOver(reading, STEPS), delivery: { reading } };
  }

  private async isSuspect({ topic, partition, messages }: Batch): Promise<boolean> {
    const [place, position] = [`${topic}/${partition}`, messages[0]?.position];
    if (this.began.get(place) === position) return false;
    this.began.set(place, position);
    const [row] = await this.sql<{ times: number }>(
      `INSERT INTO quadrille.starts VALUES ($1, $2, $3, 1) ON CONFLICT (topic, partition) DO UPDATE
       SET position = $3, times = CASE WHEN starts.position = $3 THEN starts.times + 1 ELSE 1 END RETURNING times`,
      [topic, partition, position],
    ).catch(() => []);
    if (!row || row.times < SUSPECT_AFTER_STARTS) return false;
    log.warn(
      `Reading ${topic}, partition ${partition}, has begun at the same place ${row.times} times. ` +
        `The next ${messages.length} events will run one at a time, in case one of them kills the process.`,
    );
    return true;
  }

  /** While Kafka takes no commits, reading begins at one place again and again although nothing there does harm. */
  private async acquit({ topic, partition, messages }: Batch): Promise<void> {
    await this.sql('DELETE FROM quadrille.starts WHERE topic = $1 AND partition = $2 AND position = $3', [
      topic,
      partition,
      messages[0]?.position,
    ]).catch(ignore);
  }
}

function ignore(): void {}
