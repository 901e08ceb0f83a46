import { type Sql, together, type Write } from '../../drivers/postgres/sql.js';
import type { EventDefinition } from '../../model/events/event.js';
import type { NewEvent } from '../../model/events/write.js';
import { deleteScheduled, insertJobs } from '../../drivers/postgres/jobs/write.js';
import type { NewJob, ScheduleKey } from '../../model/jobs.js';
import { append } from '../../drivers/postgres/outbox/append.js';
import { shardOf } from '../../model/shards.js';

export type Effect =
  | { readonly kind: 'emit'; readonly event: NewEvent }
  | { readonly kind: 'store'; readonly job: NewJob }
  /** With no job, it only withdraws what was scheduled under the key. */
  | { readonly kind: 'schedule'; readonly key: ScheduleKey; readonly job?: NewJob };

/** Who has something new to do once a transaction has committed. */
export interface Aftermath {
  readonly shards: ReadonlySet<number>;
  readonly jobsDue: boolean;
  /** One for each event that it emitted. */
  readonly emitted: readonly EventDefinition[];
}

/** Jobs due later than this are found by polling. */
export const SOON = 1000;

/** What a transaction's handlers have sent. It is written at the end, with one statement. */
export class Effects {
  private readonly list: Effect[] = [];

  get length(): number {
    return this.list.length;
  }

  add(effect: Effect): void {
    this.list.push(effect);
  }

  /** The events emitted since the list had the given length. */
  emitted(from = 0): NewEvent[] {
    return this.list.slice(from).flatMap((effect) => (effect.kind === 'emit' ? effect.event : []));
  }

  stored(): NewJob[] {
    return this.list.flatMap((effect) => (effect.kind === 'store' ? effect.job : []));
  }

  /** Forgets what was added since the list had the given length. */
  truncate(length: number): void {
    this.list.length = length;
  }

  /** `also` adds writes of the caller's to the same statement. */
  async write(sql: Sql, also?: (write: Write) => Promise<void>): Promise<Aftermath> {
    const jobs = this.stored();
    const schedules = new Map<string, { key: ScheduleKey; job?: NewJob }>();
    for (const effect of this.list) {
      if (effect.kind === 'schedule') schedules.set(JSON.stringify(effect.key), effect);
    }
    for (const { job } of schedules.values()) if (job) jobs.push(job);
    const events = this.emitted();
    const withdrawn = [...schedules.values()].map(({ key }) => key);

    await together(sql, async (write) => {
      await also?.(write);
      await append(write, events);
      await deleteScheduled(write, withdrawn);
      await insertJobs(write, jobs);
    });
    return {
      shards: new Set(events.map(({ key }) => shardOf(key))),
      emitted: events.map(({ definition }) => definition),
      jobsDue: jobs.some(({ state, after = 0 }) => state === 'waiting' && after <= SOON),
    };
  }
}
