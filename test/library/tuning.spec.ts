import { AsyncLocalStorage } from 'node:async_hooks';
import { eventually } from '../support/eventually.js';
import { action, Moved, note, Opened, step, subscription, task, Timer } from './support/program.js';
import { cloudEvent, gate, range, type Rig, scenario } from './support/rig.js';

/** Has each event handled before it sends the next. */
async function oneByOne(rig: Rig, numbers: number[]) {
  for (const n of numbers) {
    await rig.publish([cloudEvent(Opened, { key: 'a', n })]);
    await rig.until(`notes WHERE n = ${n}`, 1);
  }
}

describe('prepared statements', () => {
  scenario("use up no attempt when a table changes under a handler's", async (rig) => {
    await rig.sql('CREATE TABLE prices AS SELECT 1 AS id, 5 AS price');
    const seen: unknown[] = [];
    const reading = step({ on: Opened, retry: { attempts: 1 } }, async (data, tx) => {
      seen.push(...(await tx.manager.query('SELECT * FROM prices WHERE id <= $1', [data.n])));
      await note(data, tx);
    });
    await rig.start({ handlers: [reading], preparedStatements: true });
    await oneByOne(rig, [1, 2, 3]);
    await rig.sql(`ALTER TABLE prices ADD currency text DEFAULT 'EUR'`);
    await oneByOne(rig, [4, 5, 6]);
    expect(seen.at(-1)).toEqual({ id: 1, price: 5, currency: 'EUR' });
    expect(await rig.deadLetters()).toEqual([]);
  });

  scenario('still let a statement that is wrong fail', async (rig) => {
    const narrow = step({ on: Opened, retry: { attempts: 1 } }, (data, tx) => note(data, tx));
    await rig.start({ handlers: [narrow], preparedStatements: true });
    await oneByOne(rig, [1, 2]);
    await rig.publish([cloudEvent(Opened, { key: 'b', n: 2 ** 40 })]);
    await rig.until(`quadrille.jobs WHERE state = 'dead' AND error LIKE '%out of range%'`, 1);
  });

  scenario('outlast a handler and an application that deallocate them', async (rig) => {
    const tidy = step({ on: Opened, retry: { attempts: 1 } }, async (data, tx) => {
      await note(data, tx);
      if (data.n === 3) await tx.manager.query('DEALLOCATE ALL');
    });
    const { dataSource } = await rig.start({ handlers: [tidy], preparedStatements: true, orm: { poolSize: 1 } });
    await oneByOne(rig, [1, 2, 3, 4, 5]);
    await dataSource.query('DISCARD ALL');
    await oneByOne(rig, [6, 7]);
    expect(await rig.deadLetters()).toEqual([]);
  });

  scenario("emit in the application's own transactions, and wake the relay when those commit", async (rig) => {
    const { emit } = await rig.start({
      handlers: [action({ emits: [Moved] })],
      preparedStatements: true,
      relay: 'worker',
    });
    await rig.startRelay({ pollInterval: 600_000 });
    await eventually(async () => {
      await emit(Moved, { key: 'a', text: 'quote " slash \\ line\n' });
      await rig.until('quadrille.outbox', 0, 1000);
    });
    for (const n of range(3))
      await emit(Moved, [
        { key: 'b', n, text: 'tab\t"' },
        { key: 'c', n },
      ]);
    await rig.until('quadrille.outbox', 0);
    const published = await rig.published('left');
    expect(published.filter(({ key }) => key === 'b').map(({ data }) => data)).toEqual(
      range(3).map((n) => ({ key: 'b', n, text: 'tab\t"' })),
    );
  });

  scenario("are done without on a client in pg's pipeline mode", async (rig) => {
    await rig.start({
      handlers: [step({ on: Opened }, (data, tx) => note(data, tx))],
      orm: { extra: { pipeline: true } },
    });
    await oneByOne(rig, [1, 2]);
    expect(await rig.notes('a')).toEqual(['note 1', 'note 2']);
  });
});

describe('a task that starts where it was scheduled', () => {
  const schedule = (outbox: any, key: string) => outbox.transaction(key, (tx: any) => tx.schedule(Timer, { key }));

  scenario('has nothing of the async context of whoever scheduled it', async (rig) => {
    const request = new AsyncLocalStorage<string>();
    const seen: unknown[] = [];
    const handlers = [action({ schedules: [Timer] }), task({ on: Timer }, () => void seen.push(request.getStore()))];
    const { outbox } = await rig.start({ handlers });
    for (const n of range(5)) {
      await request.run('a request', () => schedule(outbox, `${n}`));
      await rig.until('quadrille.jobs', 0);
    }
    expect(seen).toEqual(range(5).map(() => undefined));
  });

  scenario('keeps to the concurrency, and gets its slot back from a commit that fails', async (rig) => {
    const held = gate();
    let [running, most] = [0, 0];
    const waiting = task({ on: Timer }, async (data, context) => {
      most = Math.max(most, ++running);
      await held.pass();
      running--;
      await context.commit((tx) => note(data, tx));
    });
    const { outbox } = await rig.start({
      handlers: [action({ schedules: [Timer] }), waiting],
      tasks: { concurrency: 4 },
    });
    await rig.sql('CREATE TABLE once (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)');
    for (const n of range(10)) {
      const doomed = outbox.transaction(`doomed ${n}`, async (tx) => {
        tx.schedule(Timer, { key: tx.sagaId });
        await tx.manager.query('INSERT INTO once VALUES (1), (1)');
      });
      await expect(doomed).rejects.toThrow('duplicate key');
    }
    await Promise.all(range(20).map((n) => schedule(outbox, `${n}`)));
    await eventually(() => expect(running).toBe(4));
    held.open();
    await rig.until('notes', 20);
    expect(most).toBe(4);
  });
});

describe('linger', () => {
  scenario('hands on every event in order, in fewer calls', async (rig) => {
    const calls: number[][] = [];
    const gathering = subscription({ name: 'slow', on: [Opened], linger: 1000 }, (events) => {
      calls.push(events.map(({ data }) => data.n));
    });
    await rig.start({ handlers: [gathering, step({ on: Opened }, (data, tx) => note(data, tx))] });
    // Steps do not linger here, so each event has been fetched once before the next is sent.
    let sent = 0;
    await eventually(async () => {
      await oneByOne(rig, [sent++]);
      expect(calls.slice(1).some(({ length }) => length > 2)).toBe(true);
    });
    await eventually(() => expect(calls.flat()).toEqual(range(sent)));
  });

  scenario('is refused when it is too long', async (rig) => {
    await expect(rig.start({ steps: { linger: 5000 } })).rejects.toThrow(
      'steps.linger must be a whole number of ms from 0',
    );
    expect(() =>
      subscription({ name: 'slow', on: [Opened], linger: -1 }, () => undefined)[0][0](class {}.prototype, 'm', {
        value() {},
      }),
    ).toThrow('linger of');
  });
});

describe('more outbox shards', () => {
  const handlers = [action({ emits: [Moved] })];
  const KEYS = range(60).map(String);
  const round = (n: number) => KEYS.map((key) => ({ key, n }));

  scenario("keep each key's order while replicas with both settings emit and relays publish", async (rig) => {
    const before = await rig.start({ handlers, relay: 'worker' });
    await Promise.all([rig.startRelay(), rig.startRelay()]);
    await before.emit(Moved, round(0));
    await rig.until('quadrille.outbox', 0);

    // The relays have cursors by now, and the next events wait behind a pause while they are moved.
    await rig.sql(`INSERT INTO quadrille.pauses VALUES (gen_random_uuid(), now() + interval '1 hour')`);
    await before.emit(Moved, round(1));
    const after = await rig.start({ handlers, relay: 'worker', outboxShards: 16 });
    await before.emit(Moved, round(2));
    await after.emit(Moved, round(3));
    const [{ shards, places }] = await rig.sql(
      'SELECT count(DISTINCT shard)::int AS shards, count(DISTINCT (shard, aggregateid))::int AS places FROM quadrille.outbox',
    );
    expect(shards).toBeGreaterThan(12);
    expect(places).toBe(KEYS.length);

    await rig.sql('DELETE FROM quadrille.pauses');
    for (let n = 4; n < 20; n++) {
      const growing = n === 10 && rig.start({ handlers, relay: 'worker', outboxShards: 64 });
      await Promise.all([growing, [before, after][n % 2].emit(Moved, round(n))]);
    }
    await rig.until('quadrille.outbox', 0, 30_000);
    const firsts = new Map((await rig.published('left')).map(({ headers, data }) => [headers.ce_id, data]));
    for (const events of Map.groupBy(firsts.values(), ({ key }) => key).values()) {
      expect(events.map(({ n }) => n)).toEqual(range(20));
    }
    expect(firsts.size).toBe(20 * KEYS.length);
  });

  scenario('are never taken away by a start, and need SQL when it may not migrate', async (rig) => {
    const schema = 'own';
    await rig.start({ schema });
    await expect(rig.start({ schema, outboxShards: 8, migrate: false })).rejects.toThrow('SELECT "own".set_shards(8)');
    await rig.sql('SELECT own.set_shards(8)');
    await rig.start({ schema, outboxShards: 8, migrate: false });
    await rig.start({ schema, outboxShards: 5 });
    expect(
      await rig.sql(`SELECT FROM pg_trigger WHERE pg_get_triggerdef(oid) LIKE '%choose_shard(''8'')'`),
    ).toHaveLength(1);
    await expect(rig.start({ outboxShards: 65 })).rejects.toThrow('from 4 to 64');
    await expect(rig.start({ outboxShards: 8, relay: 'debezium' })).rejects.toThrow('means nothing to Debezium');
  });
});
