import { type Handler, Moved, note, type Program, step } from './program.js';
import { cloudEvent, range, type Rig } from './rig.js';

export const once = { attempts: 1 };

/** Events of one partition, so that a service which starts afterwards takes them into one transaction. */
export function publishTogether(rig: Rig, keys: string[]) {
  return rig.publish(keys.map((key) => ({ ...cloudEvent(Moved, { key }), partition: 0 })));
}

/**
 * Runs a careless handler between twenty good ones, each of which writes a note, and requires the good ones to commit
 * once. Gives what the careless one committed and its dead letter's error.
 */
export async function amongGoodOnes(
  rig: Rig,
  careless: Parameters<typeof step>[1],
  {
    decorate = (handler: Handler) => handler,
    ...program
  }: Partial<Program> & { decorate?(handler: Handler): Handler } = {},
) {
  const good = range(20).map((n) => `good ${n}`);
  await publishTogether(rig, good.toSpliced(5, 0, 'careless'));
  const moving = step({ on: Moved, retry: once }, (data, tx) =>
    note(data, tx).then(() => (data.key === 'careless' ? careless(data, tx) : undefined)),
  );
  const service = await rig.start({ handlers: [decorate(moving)], ...program });
  await rig.consumed('left');

  const keys = (await rig.sql(`SELECT key FROM notes WHERE key LIKE 'good%'`)).map(({ key }) => key);
  expect(keys.sort()).toEqual(good.sort());
  const dead = await rig.deadLetters();
  expect(dead.filter((letter) => letter.saga_id !== 'careless')).toEqual([]);
  return { service, notes: await rig.notes('careless'), error: dead[0]?.error as string | undefined };
}
