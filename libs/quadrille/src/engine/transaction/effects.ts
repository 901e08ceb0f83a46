import type { Changes } from '../../model/changes.js';
import type { EventDefinition } from '../../model/events/event.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { NewEvent } from '../../model/events/write.js';
import type { NewJob, ScheduleKey } from '../../model/jobs.js';

/** Only to be logged, once it has committed. */
interface GiveUp {
  readonly kind: 'give up';
  readonly handler: string;
  readonly cause: ReadEvent;
  readonly emitted: string;
  readonly reason: string;
}

export type Effect =
  | { readonly kind: 'emit'; readonly event: NewEvent }
  | { readonly kind: 'store'; readonly job: NewJob }
  | GiveUp
  /** With no job, it only withdraws what was scheduled under the key. */
  | { readonly kind: 'schedule'; readonly key: ScheduleKey; readonly job?: NewJob };

/** What a transaction's handlers have sent. It is kept in memory, and saved just before the commit. */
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
    return this.list
      .slice(from)
      .filter((effect) => effect.kind === 'emit')
      .map(({ event }) => event);
  }

  /** The types of the events scheduled since the list had the given length. */
  scheduled(from: number): string[] {
    return this.list.slice(from).flatMap((effect) => (effect.kind === 'schedule' && effect.job ? effect.key.type : []));
  }

  stored(): NewJob[] {
    return this.list.filter((effect) => effect.kind === 'store').map(({ job }) => job);
  }

  giveUps(): GiveUp[] {
    return this.list.filter((effect) => effect.kind === 'give up');
  }

  /** Whether one of these events has been emitted since the list had the given length. */
  hasEmitted(events: readonly EventDefinition[] | undefined, from: number): boolean {
    return events?.some(({ type }) => this.emitted(from).some(({ definition }) => definition.type === type)) ?? false;
  }

  /** Gives a function that forgets whatever is added from now on. */
  checkpoint(): () => void {
    const { length } = this.list;
    return () => void this.list.splice(length);
  }

  /** Of all that was scheduled or withdrawn under one key, the last counts. */
  changes(): Required<Pick<Changes, 'events' | 'unscheduled' | 'newJobs'>> {
    const last = new Map<string, { key: ScheduleKey; job?: NewJob }>();
    for (const effect of this.list) if (effect.kind === 'schedule') last.set(JSON.stringify(effect.key), effect);
    const schedules = [...last.values()];
    return {
      events: this.emitted(),
      unscheduled: schedules.map(({ key }) => key),
      newJobs: [...this.stored(), ...schedules.flatMap(({ job }) => job ?? [])],
    };
  }
}
