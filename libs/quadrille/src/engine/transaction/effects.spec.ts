import { expect, it } from '@jest/globals';
import { newEvent } from '../../model/events/write.js';
import type { NewJob } from '../../model/jobs.js';
import { message, Noted, Placed } from '../shop.fixture.js';
import { type Effect, Effects } from './effects.js';

const event = (name: string) => newEvent(Noted, { saga: 'a', name }, { source: 'stock' }, Infinity);
const job = (name: string): NewJob => ({ kind: 'step', state: 'waiting', sagaId: 'a', message: message(Placed, name) });
const [first, second, third] = ['a1', 'a2', 'a3'].map(job);
const key = { sagaId: 'a', type: 'reminder', scheduleId: '' };

function effectsOf(...list: Effect[]) {
  const effects = new Effects();
  for (const effect of list) effects.add(effect);
  return effects;
}

it('keeps the last of what was scheduled under a key, and withdraws what is stored under it', () => {
  const other = { ...key, scheduleId: 'other' };
  const effects = effectsOf(
    { kind: 'schedule', key, job: first },
    { kind: 'schedule', key: other, job: second },
    { kind: 'schedule', key },
    { kind: 'schedule', key: { ...key }, job: third },
  );
  expect(effects.changes()).toEqual({ events: [], unscheduled: [key, other], newJobs: [third, second] });
});

it('stores nothing that was withdrawn in the same transaction', () => {
  const effects = effectsOf({ kind: 'schedule', key, job: first }, { kind: 'schedule', key });
  expect(effects.changes()).toEqual({ events: [], unscheduled: [key], newJobs: [] });
});

it('forgets all that came after a checkpoint, a withdrawal too, and goes on from there', () => {
  const [before, inside, after] = ['before', 'inside', 'after'].map(event);
  const effects = effectsOf({ kind: 'emit', event: before }, { kind: 'schedule', key, job: first });
  const rollBack = effects.checkpoint();
  effects.add({ kind: 'emit', event: inside });
  effects.add({ kind: 'schedule', key });
  effects.add({ kind: 'store', job: second });
  rollBack();
  effects.add({ kind: 'emit', event: after });
  expect(effects.changes()).toEqual({ events: [before, after], unscheduled: [key], newJobs: [first] });
});

it('keeps what came between two checkpoints until the outer one is rolled back', () => {
  const effects = new Effects();
  const events = ['outer', 'inner'].map(event);
  const [outer, inner] = events.map((event) => {
    const rollBack = effects.checkpoint();
    effects.add({ kind: 'emit', event });
    return rollBack;
  });
  inner();
  expect(effects.emitted()).toEqual([events[0]]);
  outer();
  expect(effects.emitted()).toEqual([]);
});
