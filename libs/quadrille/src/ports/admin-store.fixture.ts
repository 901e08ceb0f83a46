import type { NewJob } from '../model/jobs.js';

/** A held step of saga `a`, unless told otherwise. Its event is known by `n`. */
export function job(n: number, fields: Partial<NewJob> = {}): NewJob {
  const message = {
    topic: 'orders',
    position: `orders/0/${n}`,
    key: Buffer.from(fields.sagaId ?? 'a'),
    value: Buffer.from(`{"n":${n}}`),
    headers: { ce_id: `event ${n}` },
  };
  return { kind: 'step', state: 'held', sagaId: 'a', lane: 'orders', type: 'placed', message, ...fields };
}

export const dead = (n: number, error: string, fields: Partial<NewJob> = {}) =>
  job(n, { state: 'dead', attempts: 3, error: new Error(error), ...fields });

export const task = (n: number, fields: Partial<NewJob> = {}) =>
  job(n, { kind: 'task', state: 'waiting', lane: null, ...fields });
