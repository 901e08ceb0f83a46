import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import pg from 'pg';
import { defineEvent } from 'quadrille';
import { z } from 'zod';
import { eventually } from '../support/eventually.js';
import { uniqueName } from '../support/servers.js';
import { retryDeadLetters } from './support/operator.js';
import { once } from './support/crowd.js';
import {
  action,
  Cancelled,
  compensation,
  Moved,
  note,
  Opened,
  type Program,
  step,
  subscription,
  task,
  Timer,
} from './support/program.js';
import { cloudEvent, range, type Rig, scenario } from './support/rig.js';

/** Sagas that use the outbox, a retry, a deadline, a task and a compensation. */
async function expectSagasToFinish(rig: Rig, program: Partial<Program>) {
  const failed = new Set<string>();
  const handlers = [
    action({ emits: [Opened] }),
    step({ on: Opened, schedules: [Timer] }, async (data, tx) => {
      tx.schedule(Timer, data, { at: new Date(tx.now.getTime() + 50) });
      await note(data, tx, 'do');
    }),
    task({ on: Timer, emits: [Cancelled], retry: { delay: 5 } }, (data, task) => {
      if (failed.size < failed.add(data.key).size) throw new Error('not yet');
      return task.commit((tx) => tx.emit(Cancelled, data));
    }),
    compensation({ undoes: Opened, on: Cancelled }, (data, tx) => note(data, tx, 'undo')),
  ];
  const [{ emit, health }] = (await Promise.all(range(2).map(() => rig.start({ handlers, ...program })))) as any;
  const keys = range(10).map((n) => `"é\\${n}`);
  for (const key of keys) await emit(Opened, { key });
  await rig.until('notes', 20);
  for (const key of keys) expect(await rig.notes(key)).toEqual(['do 0', 'undo 0']);
  await eventually(async () => expect(await health()).toEqual({ ready: true, problems: [], warnings: [] }));
}

describe('whatever the application configures for its own queries', () => {
  scenario('parses results in its own way', async (rig) => {
    // TypeORM needs text itself, as it connects.
    const getTypeParser = (oid: number) => ([19, 25].includes(oid) ? String : (text: string) => ({ wrapped: text }));
    await expectSagasToFinish(rig, { orm: { extra: { types: { getTypeParser } } } });
  });

  scenario('asks for binary results', (rig) => expectSagasToFinish(rig, { orm: { extra: { binary: true } } }));

  scenario('sets other defaults on its connections', async (rig) => {
    const settings = [
      'default_transaction_isolation=serializable',
      'DateStyle=German',
      'TimeZone=Asia/Kathmandu',
      'bytea_output=escape',
      'standard_conforming_strings=off',
      'array_nulls=off',
      'lock_timeout=1',
    ];
    await expectSagasToFinish(rig, { orm: { extra: { options: settings.map((one) => `-c ${one}`).join(' ') } } });
  });

  scenario('reads no null in an array', async (rig) => {
    const orm = { extra: { options: '-c array_nulls=off' } };
    const { emit } = await rig.start({ handlers: [action({ emits: [Opened] })], relay: 'worker', orm });
    await emit(Opened, [{ key: 'a' }, { key: 'b' }]);
    expect(await rig.count('quadrille.outbox WHERE num_nulls(causationid, traceparent, tracestate) = 3')).toBe(2);
  });

  scenario('gives its queries a short time-out', async (rig) => {
    await (await rig.start()).stop();
    const holder = await rig.pool.connect();
    await holder.query('BEGIN; LOCK quadrille.services');
    const shorten = ({ driver }: any) =>
      driver.master.on('connect', (client: any) => {
        client.connectionParameters.query_timeout = 0;
        void client.query('SET statement_timeout = 50').catch(String);
        client.connectionParameters.query_timeout = 50;
      });
    const starting = rig.start({ prepare: shorten, relay: 'worker' });
    starting.catch(String);
    try {
      await rig.until(
        `pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation' AND query_start < now() - interval '0.3 s'`,
        1,
      );
    } finally {
      await holder.query('COMMIT').finally(() => holder.release());
    }
    await starting;
  });
});

scenario('starts under a role that owns a ready-made schema, and cannot create one', async (rig) => {
  const role = uniqueName();
  const password = crypto.randomUUID();
  await rig.sql(`CREATE ROLE ${role} LOGIN PASSWORD ${pg.escapeLiteral(password)}; CREATE SCHEMA quadrille AUTHORIZATION ${role};
    GRANT ALL ON notes, notes_seq_seq TO ${role}`);
  await expectSagasToFinish(rig, { database: Object.assign(new URL(rig.database), { username: role, password }).href });
});

scenario('lets go of a finished task that listened to its signal', async (rig) => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const closures: WeakRef<object>[] = [];
  const listening = task({ on: Moved }, (_, { signal }) => {
    const listener = () => undefined;
    signal.addEventListener('abort', listener);
    closures.push(new WeakRef(listener));
  });
  await rig.start({ handlers: [listening] });
  await rig.publish(range(20).map((n) => cloudEvent(Moved, { key: String(n) })));
  await eventually(() => expect(closures).toHaveLength(20));
  await rig.until('quadrille.jobs', 0);
  await eventually(async () => {
    await new Promise(setImmediate);
    collectGarbage();
    expect(closures.filter((closure) => closure.deref())).toEqual([]);
  });
});

scenario("times out a subscription's call for a dead letter that is retried", async (rig) => {
  const hanging = subscription({ name: 'index', on: [Moved] }, () => new Promise(() => undefined));
  await rig.start({ handlers: [hanging], tasks: { timeout: 100 }, retry: once });
  await rig.publish([cloudEvent(Moved, { key: 'a', n: 'unreadable' })]);
  await rig.until('quadrille.jobs', 1);
  await rig.sql(`UPDATE quadrille.jobs SET value = '{"key":"a"}'`);
  await retryDeadLetters(rig, [(await rig.deadLetters())[0].id]);
  await rig.until(`quadrille.jobs WHERE state = 'dead' AND error LIKE '%did not finish in 100 ms'`, 1);
});

scenario('retries by the policy of the compensation that failed', async (rig) => {
  const handlers = [
    step({ on: Opened }, note),
    step({ on: Moved }, note),
    compensation({ undoes: Opened, on: Cancelled, retry: { attempts: 50, delay: 60_000 } }, note),
    compensation({ undoes: Moved, on: Cancelled, retry: { attempts: 2, delay: 5 } }, () =>
      Promise.reject(new Error('no')),
    ),
  ];
  await rig.start({ handlers });
  await rig.publish([Opened, Moved].map((event) => cloudEvent(event, { key: 'a' })));
  await rig.consumed('left');
  await rig.publish([cloudEvent(Cancelled, { key: 'a' })]);
  await rig.until(`quadrille.jobs WHERE state = 'dead' AND attempts = 2`, 1);
});

scenario('emits an array as one event when its schema describes an array', async (rig) => {
  const Listed = defineEvent({
    type: 'listed',
    topic: 'out',
    schema: z.array(z.string()),
    key: ([first]) => first ?? 'empty',
  });
  const { emit, outbox } = await rig.start({ handlers: [action({ emits: [Listed, Moved] })], relay: 'worker' });
  await emit(Listed as any, ['a', 'b']);
  await outbox.transaction('a', (tx) => {
    tx.emit(Listed, [['c'], ['d', 'e']]);
    tx.emit(Listed, []);
    tx.emit(Moved, []);
  });
  await expect(emit(Listed as any, ['a', 1])).rejects.toThrow('fails its schema: 1:');
  const payloads = (await rig.sql('SELECT payload FROM quadrille.outbox ORDER BY seq')).map(({ payload }) => payload);
  expect(payloads).toEqual([['a', 'b'], ['c'], ['d', 'e'], []]);
});
