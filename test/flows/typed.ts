// Compiled, and never run: what the types of flows and atomic calls let through, and what they do not.
import { defineEvent, defineSaga } from 'quadrille';
import { type AtomicTransaction, defineCall } from 'quadrille/atomic';
import { defineFlow } from 'quadrille/flows';
import { z } from 'zod';

const id = z.object({ id: z.string() });
const event = <Data extends { id: string }>(type: string, schema: z.ZodType<Data, Data>) =>
  defineEvent({ type, topic: 't', schema, key: ({ id }) => id });
const Asked = event('asked', id.extend({ nights: z.number() }));
const [Plain, Flown] = [event('plain', id), event('flown', id.extend({ seat: z.string() }))];
const [Coded, Full] = [event('coded', id.extend({ code: z.string() })), event('full', id.extend({ why: z.string() }))];
const rest = { deadline: 1, undo: 'none' } as const;

const first = defineFlow(defineSaga({ name: 's', startsWith: Asked, endsWith: [Plain, Coded] })).stage('flight', {
  send: Plain,
  done: Flown,
  refused: [Full],
  deadline: 1,
  undo: { send: Coded, data: ({ input }) => ({ id: input.id, code: String(input.nights) }), done: Plain },
});

first
  .stage('hotel', {
    when: ({ input }) => input.nights > 0,
    send: Coded,
    data: ({ input, replies }) => ({ id: input.id, code: replies.flight.seat }),
    done: Coded,
    ...rest,
  })
  .alongside('car', { send: Plain, done: [Coded, Flown], ...rest })
  .end({
    completed: { send: Coded, data: ({ replies }) => ({ id: replies.car.id, code: replies.hotel?.code ?? '' }) },
    failed: {
      send: Coded,
      data: ({ input, failure }) => ({
        id: input.id,
        code: (failure.stage === 'flight' && failure.refusal?.why) || '',
      }),
    },
  });

// @ts-expect-error The input has no code.
first.stage('hotel', { send: Coded, done: Plain, ...rest });
first.stage('hotel', {
  send: Coded,
  // @ts-expect-error A code is text.
  data: ({ input }) => ({ id: input.id, code: input.nights }),
  done: Plain,
  ...rest,
});
// @ts-expect-error A stage that runs beside the flight cannot have its reply.
first.alongside('car', { send: Plain, data: ({ replies }) => replies.flight, done: Coded, ...rest });
// @ts-expect-error Every stage says how it is undone.
first.stage('hotel', { send: Plain, done: Coded, deadline: 1 });
first.stage('hotel', { when: () => true, send: Plain, done: Coded, ...rest }).end({
  // @ts-expect-error The hotel may have been skipped.
  completed: { send: Coded, data: ({ replies }) => ({ id: '', code: replies.hotel.code }) },
  // @ts-expect-error The flight may be what failed.
  failed: { send: Coded, data: ({ replies }) => ({ id: '', code: replies.flight.seat }) },
});

const Reserve = defineCall({ service: 'customers', name: 'reserve', input: id, output: z.boolean() });

export async function reserve(tx: AtomicTransaction): Promise<boolean> {
  // @ts-expect-error An id is text.
  await tx.call(Reserve, { id: 1 });
  const count: number = await tx.in('ledger', (manager) => manager.count('entries'));
  return count > 0 && tx.call(Reserve, { id: '' });
}
