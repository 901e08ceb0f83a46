import type { Effect } from './move.js';
import type { Item } from './notes.js';
import type { StoredJob } from './parts/part.js';
import type { Sent, State } from './state.js';

export function itemOf(one: Sent | StoredJob): Item {
  const { type } = one;
  return 'message' in one
    ? { type, key: one.message.key, json: one.message.value }
    : { type, key: one.sagaId, json: one.json };
}

export function handling(event: string, { ran }: Effect): string {
  if (ran.length === 0) return `receives ${event}, and runs nothing`;
  const handlers = new Set(ran);
  return `${[...handlers].join(' and ')} ${handlers.size === 1 ? 'handles' : 'handle'} ${event}`;
}

/** A task's name says which event it is for, unless there are several of that type. */
export function whichOf(job: StoredJob, undoes: string | undefined, name: (item: Item) => string): string {
  const item = undoes === undefined ? itemOf(job) : { type: job.undoes!, key: job.sagaId, json: undoes };
  return name(item) === item.type ? '' : ` ${undoes === undefined ? 'for' : 'to undo'} ${name(item)}`;
}

const UNITS = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000, ms: 1 };

export function waitFor({ dueAt }: Pick<StoredJob, 'dueAt'>, { now }: State): string {
  if (dueAt <= now) return '';
  const [unit, length] = Object.entries(UNITS).find(([, ms]) => (dueAt - now) % ms === 0) ?? ['ms', 1];
  return `${(dueAt - now) / length} ${unit} later, `;
}
