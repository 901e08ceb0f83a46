import { eventually } from '../support/eventually.js';
import { either } from './support/onlooker.js';
import { discardDeadLetters, retryDeadLetters } from './support/operator.js';
import { Closed, Echoed, Moved, note, step, subscription } from './support/program.js';
import { cloudEvent, gate, range, type Rig, postgresScenario, scenario } from './support/rig.js';

const notes = (count: number) => range(count).map((n) => `note ${n}`);
const idsOf = async (rig: Rig) => (await rig.deadLetters()).map(({ id }) => id as string);
const noting = step({ on: Moved }, note);
const once = { attempts: 1 };

describe('no head-of-line blocking', () => {
  scenario(
    'holds back only the later events of a failing topic and key, until it is retried or discarded',
    async (rig) => {
      const broken = new Set(['retried', 'discarded']);
      const moving = step({ on: Moved, retry: { attempts: 3, delay: 10 } }, async (data, tx) => {
        if (data.n === 1 && broken.has(data.key)) throw new Error(`${data.key} is broken`);
        await note(data, tx);
      });
      await rig.start({ handlers: [moving, step({ on: Closed }, (data, tx) => note(data, tx, 'other topic'))] });
      const keys = [...broken, ...range(10).map(String)];
      await rig.publish(range(4).flatMap((n) => keys.map((key) => cloudEvent(Moved, { key, n }))));
      await rig.consumed('left');
      await rig.until(`quadrille.jobs WHERE state = 'dead'`, 2);
      await rig.publish([cloudEvent(Closed, { key: 'retried' }), cloudEvent(Moved, { key: 'retried', n: 4 })]);
      await rig.consumed('left', 'right');

      for (const key of range(10)) expect(await rig.notes(String(key))).toEqual(notes(4));
      expect(await rig.notes('retried')).toEqual(['note 0', 'other topic 0']);
      const dead = Object.fromEntries((await rig.deadLetters()).map((letter) => [letter.saga_id, letter]));
      expect(dead.retried).toMatchObject({ attempts: 3, error: 'retried is broken', type: 'moved' });
      expect(dead.retried.stack).toContain('failures.spec.ts');

      broken.delete('retried');
      expect(await retryDeadLetters(rig, [dead.retried.id, '999'])).toEqual([dead.retried.id]);
      expect(await discardDeadLetters(rig, [dead.discarded.id])).toEqual([dead.discarded.id]);
      await rig.until('quadrille.jobs', 0);
      expect(await rig.notes('retried')).toEqual(['note 0', 'other topic 0', 'note 1', 'note 2', 'note 3', 'note 4']);
      expect(await rig.notes('discarded')).toEqual(['note 0', 'note 2', 'note 3']);
    },
  );

  scenario('waits before a retry, for a time that differs between events', async (rig) => {
    const failing = step({ on: Moved, retry: { delay: 1_000_000, maxDelay: 2_000_000 } }, () =>
      Promise.reject(new Error('no')),
    );
    await rig.start({ handlers: [failing] });
    await rig.publish(range(6).map((n) => cloudEvent(Moved, { key: String(n) })));
    await rig.consumed('left');
    const waits = async () =>
      (
        await rig.sql(
          `SELECT ${either('extract(epoch FROM due_at - failed_at)::float8', '(due_at - failed_at) / 1000')} AS s FROM quadrille.jobs`,
        )
      ).map(({ s }) => s);
    expect(new Set(await waits()).size).toBeGreaterThan(1);
    expect((await waits()).filter((s) => s >= 500 && s <= 1000)).toHaveLength(6);

    await rig.sql('UPDATE quadrille.jobs SET due_at = now()');
    await rig.until('quadrille.jobs WHERE attempts = 2', 6);
    expect((await waits()).filter((s) => s >= 1000 && s <= 2000)).toHaveLength(6);
  });

  scenario('gives up on a step that never returns, and lets it write nothing afterwards', async (rig) => {
    const stuck = gate();
    const late = Promise.withResolvers<unknown>();
    const moving = step({ on: Moved, retry: once }, async (data, tx) => {
      await note(data, tx);
      if (data.key === 'sleeps') await tx.manager.query(either('SELECT pg_sleep(3600)', 'DO SLEEP(3600)'));
      if (data.key === 'hangs')
        await stuck
          .pass()
          .then(() => note(data, tx))
          .then(late.resolve, late.resolve);
    });
    await rig.publish(['hangs', 'sleeps', ...range(20).map(String)].map((key) => cloudEvent(Moved, { key })));
    const { health } = await rig.start({ handlers: [moving], steps: { timeout: 4000 } });
    await rig.consumed('left');
    const dead = await rig.deadLetters();
    expect(dead.map((letter) => letter.saga_id).sort()).toEqual(['hangs', 'sleeps']);
    expect(dead.find((letter) => letter.saga_id === 'hangs').error).toBe('Handling moved did not finish in 4000 ms.');

    stuck.open();
    expect(String(await late.promise)).toMatch(/transaction is over/);
    expect(await rig.count('notes')).toBe(20);
    // It is slow, and no await is missing.
    expect((await health()).warnings).toEqual([]);
  });

  scenario(
    'stays in its group, and serves other keys, through a step slower than the session time-out',
    async (rig) => {
      const slow = gate();
      const moving = step({ on: Moved }, async (data, tx) => {
        if (data.key === 'slow') await slow.pass();
        await note(data, tx);
      });
      await rig.start({ handlers: [moving], takeoverAfter: 4000, steps: { timeout: 100_000 } });
      await rig.publish([cloudEvent(Moved, { key: 'slow' })]);
      await slow.reached;
      const members = async () => (await rig.admin.describeGroups([`${rig.kafka.prefix}dancer`])).groups[0]!.members;
      const [{ memberId }] = (await members()) as any;
      await rig.until(
        either(
          `pg_stat_activity WHERE datname = current_database() AND xact_start < now() - interval '6 s'`,
          `performance_schema.events_transactions_current JOIN performance_schema.threads USING (thread_id)
 WHERE processlist_db = DATABASE() AND state = 'ACTIVE' AND timer_wait > 6e12`,
        ),
        1,
      );
      await rig.publish(range(10).map((n) => cloudEvent(Moved, { key: String(n) })));
      await rig.until('notes', 10);
      expect(await members()).toMatchObject([{ memberId }]);
      slow.open();
      await rig.consumed('left');
      expect(await rig.notes('slow')).toEqual(['note 0']);
    },
  );
});

describe('what uses up no attempt', () => {
  for (const fault of ['cut', 'stall'] as const) {
    scenario(`a database connection that is ${fault === 'cut' ? 'cut' : 'stalled'} in mid-step`, async (rig) => {
      const link = await rig.flakyDatabase();
      const midStep = gate();
      const moving = step({ on: Moved, retry: once }, async (data, tx) => {
        await midStep.pass();
        await note(data, tx).catch(() => Promise.reject(new Error('an error that hides its cause')));
      });
      const options = { database: link.database, takeoverAfter: 3000, steps: { timeout: 3000 } };
      const { health } = await rig.start({ handlers: [moving], ...options });
      await rig.publish([cloudEvent(Moved, { key: 'a' })]);
      await midStep.reached;
      link.set(fault);
      midStep.open();
      await eventually(async () => expect((await health()).problems.join()).toMatch(/cannot run its steps/));
      link.set('none');
      await rig.consumed('left');
      expect(await rig.notes('a')).toEqual(['note 0']);
      await eventually(async () => expect((await health()).ready).toBe(true));
    });
  }

  postgresScenario('deadlocks and serialization failures between steps', async (rig) => {
    await rig.sql('CREATE TABLE rows AS SELECT id, 0 AS n FROM generate_series(0, 1) AS id');
    const holding = [gate(), gate()];
    let conflicts = 0;
    const crossing = step({ on: Moved, retry: once }, async ({ n }, { manager }) => {
      if (n === 2 && conflicts++ < 3) await manager.query(`DO $$ BEGIN RAISE serialization_failure; END $$`);
      await manager.query('UPDATE rows SET n = n + 1 WHERE id = $1', [n % 2]);
      await holding[n]?.pass();
      await manager.query('UPDATE rows SET n = n + 1 WHERE id = $1', [1 - (n % 2)]);
    });
    await rig.start({ handlers: [crossing] });
    for (const n of range(2)) {
      await rig.publish([cloudEvent(Moved, { key: String(n), n })]);
      await holding[n]!.reached;
    }
    for (const { open } of holding) open();
    await rig.consumed('left');
    await rig.publish(range(20).map((n) => cloudEvent(Moved, { key: `crowd ${n}`, n: 2 + 2 * n })));
    await rig.consumed('left');
    expect(await rig.sql('SELECT n FROM rows')).toEqual([{ n: 22 }, { n: 22 }]);
    expect(await rig.count('quadrille.jobs')).toBe(0);
  });
});

describe('dead letters', () => {
  scenario('keeps what cannot be read, at once and byte for byte, and reads on', async (rig) => {
    const valid = (key: string) => cloudEvent(Moved, { key });
    const { ce_id: _, ...withoutId } = valid('').headers;
    const unreadable = {
      'it is not JSON': { ...valid('1'), value: Buffer.from('{"key":') },
      'not UTF-8': { ...valid('2'), key: Buffer.from([0, 255]), value: Buffer.from([0xff, 0, 0xfe]) },
      'it has no value': { topic: 'left', key: '3', value: null },
      'no ce_type header': { topic: 'left', key: null, value: Buffer.from('{"key":"4"}') },
      'CloudEvents id': { ...valid('5'), headers: { ...withoutId, odd: '\0' } },
      'fails its schema: n:': cloudEvent(Moved, { key: '6', n: 'one' }),
      'levels deep': { ...valid('7'), value: `{"key":"7","text":${'['.repeat(100_000)}${']'.repeat(100_000)}}` },
      'its key must be': cloudEvent(Moved, { key: '8\0' }),
    };
    const seen: string[] = [];
    const reader = subscription({ name: 'reader', on: [Moved] }, (events) =>
      seen.push(...events.map(({ key }) => key)),
    );
    await rig.start({ handlers: [noting, reader] });
    await rig.publish([...Object.values(unreadable), { ...valid('keyless'), key: null }, valid('fine')]);
    await rig.consumed('left');
    await rig.until(`quadrille.jobs WHERE subscription = 'reader'`, 8);

    const dead = (await rig.deadLetters()).filter(({ kind }) => kind === 'step');
    const bytes = (sent: string | Buffer | null) => sent && Buffer.from(sent).toString('base64');
    expect(dead).toHaveLength(8);
    for (const [reason, { key, value }] of Object.entries(unreadable)) {
      const letter = dead.find(({ error }) => error.includes(reason));
      expect([reason, letter?.attempts, bytes(letter?.key), bytes(letter?.value)]).toEqual([
        reason,
        1,
        bytes(key),
        bytes(value),
      ]);
    }
    expect((await rig.sql('SELECT key FROM notes ORDER BY 1')).map(({ key }) => key)).toEqual(['fine', 'keyless']);
    await eventually(() => expect([...new Set(seen)].sort()).toEqual(['fine', 'keyless']));

    await retryDeadLetters(rig, await idsOf(rig));
    await rig.until(`quadrille.jobs WHERE state = 'dead'`, 16);
  });

  scenario('records whatever was thrown, and catches the mistakes that would lose a write', async (rig) => {
    const mistakes: Record<string, [Parameters<typeof step>[1], RegExp]> = {
      nul: [() => Promise.reject(new Error(`bad \0 \ud83d ${'long '.repeat(100_000)}`)), /^bad \\0 \ufffd long/],
      nothing: [() => Promise.reject(undefined), /undefined/],
      undeclared: [(data, tx) => tx.emit(Echoed, data), /Handlers.handler0 emits echoed without declaring it/],
      commits: [(_, tx) => tx.manager.queryRunner!.commitTransaction(), /ends this transaction itself/],
      duplicate: [(_, tx) => tx.manager.query('INSERT INTO pair VALUES (1), (1)'), /duplicate (key|entry)/i],
      swallowed: either<(typeof mistakes)[string]>(
        [(_, tx) => tx.manager.query('SELECT 1 / 0').catch(String), /A failed statement was caught/],
        [
          (_, tx) => tx.manager.query('TRUNCATE pair').catch(String),
          /cannot send TRUNCATE pair, before which MySQL would commit/,
        ],
      ),
    };
    await rig.sql(`CREATE TABLE pair (n int UNIQUE ${either('DEFERRABLE INITIALLY DEFERRED', '')})`);
    const erring = step({ on: Moved, retry: once }, (data, tx) =>
      note(data, tx).then(() => mistakes[data.key]?.[0](data, tx)),
    );
    await rig.publish([...Object.keys(mistakes), 'fine'].map((key) => cloudEvent(Moved, { key })));
    await rig.start({ handlers: [erring] });
    await rig.consumed('left');

    const errors = Object.fromEntries((await rig.deadLetters()).map((dead) => [dead.saga_id, dead.error]));
    expect(errors).toEqual(
      Object.fromEntries(Object.entries(mistakes).map(([key, [, error]]) => [key, expect.stringMatching(error)])),
    );
    expect(await rig.sql('SELECT key FROM notes')).toEqual([{ key: 'fine' }]);
  });
});
