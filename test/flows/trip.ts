// A flow over any list of stages, and a participant that serves them all.
import { Controller } from '@nestjs/common';
import * as q from 'quadrille';
import { defineFlow } from 'quadrille/flows';
import { z } from 'zod';

const key = ({ id }) => id;
const event = (type, topic, fields = {}) =>
  q.defineEvent({ type, topic, key, schema: z.looseObject({ id: z.string(), ...fields }) });
const names = z.array(z.string()).default([]);

export const Asked = event('asked', 'trips', { refuse: names, skip: names, secret: z.string().optional() });
export const Booked = event('booked', 'trips', { codes: names });
export const Dropped = event('dropped', 'trips', { stage: z.string(), why: z.string() });
export const trip = q.defineSaga({ name: 'trip', startsWith: Asked, endsWith: [Booked, Dropped] });

/** An undoing has a topic of its own, so that it can overtake its command, and its reply the other reply. */
export const eventsOf = (name) => ({
  command: event(`${name}.book`, `${name}-commands`, { refuse: names }),
  done: event(`${name}.booked`, `${name}-replies`, { code: z.string() }),
  refused: event(`${name}.full`, `${name}-replies`, { why: z.string() }),
  undo: event(`${name}.cancel`, `${name}-undoings`),
  undone: event(`${name}.cancelled`, `${name}-undone`),
});

export function optionsOf({ name, optional = false, final = false, ...rest }) {
  const { command, done, refused, undo, undone } = eventsOf(name);
  return {
    ...{ send: command, done, refused, deadline: 60_000 },
    undo: final ? 'none' : { send: undo, done: undone },
    ...(optional && { when: ({ input }) => !input.skip.includes(name) }),
    ...rest,
  };
}

export const ENDINGS = {
  completed: {
    send: Booked,
    data: ({ input, replies }) => ({ id: input.id, codes: Object.values(replies).map(({ code }) => code) }),
  },
  failed: {
    send: Dropped,
    data: ({ input, failure }) => ({ id: input.id, stage: failure.stage, why: failure.refusal?.why ?? 'no answer' }),
  },
};

const specOf = (stage) => (typeof stage === 'string' ? { name: stage } : stage);

/** Each entry is a stage, by name or with options, or a list of stages that run side by side. */
export function flowOf(...groups) {
  let flow = defineFlow(trip);
  for (const group of groups) {
    for (const [at, spec] of [group].flat().map(specOf).entries()) {
      flow = flow[at === 0 ? 'stage' : 'alongside'](spec.name, optionsOf(spec));
    }
  }
  return flow.end(ENDINGS);
}

export const BOOKINGS = 'CREATE TABLE IF NOT EXISTS bookings (trip text, stage text, held boolean)';

export function supplierOf(...stages) {
  @Controller()
  class Supplier {}
  const add = (name, decorator, value) => {
    const descriptor = { value, writable: true, configurable: true };
    Object.defineProperty(Supplier.prototype, name, descriptor);
    decorator(Supplier.prototype, name, descriptor);
  };
  for (const { name, final, mayStand = final } of stages.flat().map(specOf)) {
    const { command, done, refused, undo, undone } = eventsOf(name);
    const needsNoCompensation = mayStand ? 'It is free' : undefined;
    const book = q.Step({ on: command, emits: [done], fails: [refused], needsNoCompensation });
    add(`${name}Book`, book, async ({ id, refuse }, tx) => {
      if (refuse.includes(name)) return tx.emit(refused, { id, why: `no ${name} left` });
      await tx.manager.query('INSERT INTO bookings VALUES ($1, $2, true)', [id, name]);
      tx.emit(done, { id, code: name.toUpperCase() });
    });
    if (final) continue;
    add(`${name}Cancel`, q.Compensation({ undoes: command, on: undo, emits: [undone] }), async ({ id }, tx) => {
      await tx.manager.query('UPDATE bookings SET held = false WHERE trip = $1 AND stage = $2', [id, name]);
      tx.emit(undone, { id });
    });
  }
  return Supplier;
}
