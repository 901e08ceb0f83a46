import { AsyncLocalStorage } from 'node:async_hooks';
import { Catch, Controller, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
import { drizzle } from 'drizzle-orm/node-postgres';
import { Step, type StepContext } from 'quadrille';
import { catchError, EMPTY, of, race, retry, throwError } from 'rxjs';
import { uniqueName } from '../support/servers.js';
import { amongGoodOnes, once, publishTogether } from './support/crowd.js';
import { action, type Handler, Moved, Note, note, Opened, step, task, Timer } from './support/program.js';
import { cloudEvent, gate, range, type Rig, scenario } from './support/rig.js';

const clientOf = (tx: Pick<StepContext, 'manager'>) => tx.manager.queryRunner!.connect();
const ignore = () => undefined;
const transactions = (rig: Rig) => rig.count('(SELECT DISTINCT txid FROM notes) AS transactions');

describe('a statement that is not awaited', () => {
  const tooLarge = { key: 'careless', n: 2 ** 40 };

  scenario('fails its own handler and no other when it fails', async (rig) => {
    const careless = (_: unknown, tx: StepContext) => void tx.manager.save(Note, { ...tooLarge }).catch(ignore);
    const { service, notes, error } = await amongGoodOnes(rig, careless, { entities: [Note] });
    expect([notes, error]).toEqual([[], expect.stringMatching(/not awaited.*out of range/)]);

    const request = service.outbox.transaction('request', async (tx) => {
      await note({ key: 'request', n: 0 }, tx);
      careless(undefined, tx as StepContext);
    });
    await expect(request).rejects.toThrow('not awaited');
    expect(await rig.notes('request')).toEqual([]);
  });

  scenario('commits with its handler when it was sent in time', async (rig) => {
    const { notes } = await amongGoodOnes(rig, (data, tx) => void note(data, tx, 'unawaited'));
    expect(notes).toEqual(['note 0', 'unawaited 0']);
  });

  scenario('fails its handler when it has more to send', async (rig) => {
    const { notes, error } = await amongGoodOnes(rig, (data, tx) => {
      void note(data, tx)
        .then(() => note(data, tx))
        .catch(ignore);
    });
    expect([notes, error]).toEqual([[], expect.stringContaining('Is an await missing?')]);
  });

  scenario('is refused after its handler has returned, although the transaction is still open', async (rig) => {
    await publishTogether(rig, ['first', 'second']);
    let first: { tx: StepContext; client: any };
    const refusals: string[] = [];
    const moving = step({ on: Moved }, async (data, tx) => {
      await note(data, tx);
      if (data.key === 'first') return void (first = { tx, client: await clientOf(tx) });
      await note(data, first.tx, 'late').catch((error) => refusals.push(error.message));
      await first.client
        .query(`INSERT INTO notes (what) VALUES ('late')`)
        .catch((e: Error) => refusals.push(e.message));
    });
    const { health } = await rig.start({ handlers: [moving] });
    await rig.consumed('left');
    expect(await rig.sql('SELECT what FROM notes')).toEqual([{ what: 'note' }, { what: 'note' }]);
    expect(refusals).toEqual(range(2).map(() => expect.stringContaining('Handlers.handler0 has already returned')));
    expect((await health()).warnings).toEqual([refusals[0]]);
  });
});

describe('a handler that ends the transaction', () => {
  const ways: Record<string, (tx: StepContext) => Promise<unknown>> = {
    "Drizzle's rollback": async (tx) => drizzle(await clientOf(tx)).transaction(async (t) => t.rollback()),
    "Drizzle's commit": async (tx) => drizzle(await clientOf(tx)).transaction(async () => undefined),
    'END after a comment': (tx) => tx.manager.query('/* done */ end'),
    'ROLLBACK AND CHAIN': (tx) => tx.manager.query('rollback and chain'),
    'COMMIT after SET CONSTRAINTS': (tx) => tx.manager.query('SET CONSTRAINTS ALL IMMEDIATE; COMMIT; BEGIN'),
    'COMMIT after a failure': (tx) => tx.manager.query('SELECT 1 / 0').catch(() => tx.manager.query('commit')),
    'a callback, with a write queued behind it': async (tx) => {
      const client = await clientOf(tx);
      client.query('ABORT', ignore);
      await client.query(`INSERT INTO notes (key) VALUES ('careless')`);
    },
  };
  for (const [way, end] of Object.entries(ways)) {
    scenario(`by ${way} commits nothing, and harms no other saga`, async (rig) => {
      const { notes, error } = await amongGoodOnes(rig, async (data, tx) => {
        await end(tx).catch(ignore);
        await note(data, tx, 'afterwards').catch(ignore);
      });
      expect([notes, error]).toEqual([[], expect.stringContaining('ends this transaction itself')]);
    });
  }

  scenario('cannot give the connection back to the pool', async (rig) => {
    const { notes } = await amongGoodOnes(rig, async (data, tx) => {
      await tx.manager.queryRunner!.release();
      (await clientOf(tx)).release();
      await note(data, tx, 'afterwards');
    });
    expect(notes).toEqual(['note 0', 'afterwards 0']);
  });

  scenario('fails when it leaves a nested transaction open', async (rig) => {
    const { notes, error } = await amongGoodOnes(rig, (_, tx) => tx.manager.queryRunner!.startTransaction(), {
      steps: { timeout: 2000 },
    });
    expect([notes, error]).toEqual([[], expect.stringMatching(/never ended|did not finish/)]);
  });
});

describe("a handler's settings", () => {
  const ways: Record<string, string> = {
    set_config: `SELECT set_config('app.tenant', 'acme', true)`,
    'set_config for the session': `SELECT set_config('app.tenant', 'acme', false)`,
    'SET LOCAL': `SET LOCAL app.tenant = 'acme'`,
    'SET for the session': `SET app.tenant = 'acme'`,
    'a function that calls another': 'SELECT sign_in()',
    'a trigger': 'INSERT INTO visits DEFAULT VALUES',
  };
  for (const [way, statement] of Object.entries(ways)) {
    scenario(`reach no other saga when made by ${way}`, async (rig) => {
      await rig.sql(`
        CREATE FUNCTION enter() RETURNS text RETURN set_config('app.tenant', 'acme', true);
        CREATE FUNCTION sign_in() RETURNS text LANGUAGE sql AS 'SELECT enter()';
        CREATE FUNCTION visited() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN SET app.tenant = 'acme'; RETURN NEW; END $$;
        CREATE TABLE visits ();
        CREATE TRIGGER visited BEFORE INSERT ON visits FOR EACH ROW EXECUTE FUNCTION visited();
        ALTER TABLE notes ADD tenant text DEFAULT nullif(current_setting('app.tenant', true), '')`);
      const { service, notes } = await amongGoodOnes(rig, async (data, tx) => {
        await tx.manager.query(statement);
        await note(data, tx, 'as tenant');
      });
      await Promise.all(
        range(10).map(() => service.dataSource.query('INSERT INTO notes (n) SELECT 0 FROM pg_sleep(0.01)')),
      );
      expect(notes).toEqual(['note 0', 'as tenant 0']);
      expect(await rig.sql('SELECT what FROM notes WHERE tenant IS NOT NULL')).toEqual([{ what: 'as tenant' }]);
    });
  }

  scenario('give row-level security to its step alone, with a role that cannot write the outbox', async (rig) => {
    const role = uniqueName();
    await rig.sql(`CREATE ROLE ${role}; CREATE TABLE secrets AS SELECT 'acme' AS tenant; GRANT SELECT ON secrets TO ${role};
      GRANT ALL ON notes, notes_seq_seq TO ${role}; ALTER TABLE secrets ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON secrets USING (tenant = current_setting('app.tenant', true))`);
    await publishTogether(
      rig,
      range(50).flatMap((n) => [`acme ${n}`, `other ${n}`]),
    );
    const reading = step({ on: Moved, retry: once }, async ({ key }, tx) => {
      await tx.manager.query(`SET LOCAL ROLE ${role}`);
      if (key.startsWith('acme')) await tx.manager.query(`SELECT set_config('app.tenant', $1, true)`, ['acme']);
      await note({ key: key.split(' ')[0]!, n: (await tx.manager.query('SELECT FROM secrets')).length }, tx);
    });
    await rig.start({ handlers: [reading] });
    await rig.consumed('left');
    expect(await rig.sql('SELECT key, n, count(*)::int FROM notes GROUP BY 1, 2 ORDER BY 1')).toEqual([
      { key: 'acme', n: 1, count: 50 },
      { key: 'other', n: 0, count: 50 },
    ]);
  });

  scenario('do not include temporary tables that the next would trip over', async (rig) => {
    await publishTogether(rig, range(10).map(String));
    const staging = step({ on: Moved, retry: once }, async (data, tx) => {
      await tx.manager.query('CREATE TEMP TABLE IF NOT EXISTS staged (n int); INSERT INTO staged VALUES (1)');
      await note({ key: 'all', n: (await tx.manager.query('SELECT FROM staged')).length }, tx);
    });
    await rig.start({ handlers: [staging] });
    await rig.consumed('left');
    expect(await rig.notes('all')).toEqual(range(10).map(() => 'note 1'));
  });

  scenario('cost no sharing when it only updates rows and nests transactions', async (rig) => {
    await publishTogether(rig, range(100).map(String));
    const updating = step({ on: Moved }, async (data, tx) => {
      await tx.manager.transaction(() => note(data, tx));
      await tx.manager.query('UPDATE notes\n SET n = 1 WHERE key = $1', [data.key]);
    });
    await rig.start({ handlers: [updating] });
    await rig.until('notes', 100);
    expect(await transactions(rig)).toBeLessThan(100);
    // Postgres keeps 64 subtransactions in memory.
    expect(await rig.sql('SELECT FROM notes GROUP BY txid HAVING count(*) > 64')).toEqual([]);
  });

  scenario("in Node's async context stay its own too", async (rig) => {
    const tenant = new AsyncLocalStorage<string>();
    const seen = new Set<string>();
    const guard = {
      canActivate: (context: any) => (context.getArgByIndex(0).key === 'careless' && tenant.enterWith('acme'), true),
    };
    await amongGoodOnes(rig, ignore, {
      decorate: ([decorators, run]) => [
        [...decorators, UseGuards(guard)],
        (data, tx) => (tenant.getStore() && seen.add(data.key), run(data, tx)),
      ],
    });
    expect([...seen].filter((key) => key !== 'careless')).toEqual([]);
  });
});

describe('a handler that threw never commits', () => {
  @Catch()
  class Swallow {
    catch = () => EMPTY;
  }
  const intercepting = (change: (handled: any) => any) =>
    UseInterceptors({ intercept: (_, next) => change(next.handle()) });
  const swallowing = intercepting((handled) => handled.pipe(catchError(() => of('fine'))));
  const swallowers: Record<string, MethodDecorator> = {
    "an interceptor's catchError": swallowing,
    'an exception filter': UseFilters(new Swallow()),
    'an interceptor that answers before the handler has ended': intercepting((handled) => race(handled, of('early'))),
    'an interceptor that calls it again': intercepting((handled) => handled.pipe(retry(1))),
  };
  for (const [name, swallower] of Object.entries(swallowers)) {
    scenario(`under ${name}`, async (rig) => {
      const tried = new WeakSet<object>();
      const careless = (_: unknown, tx: StepContext) => {
        if (tried.has(tx)) return;
        tried.add(tx);
        throw new Error('out of step');
      };
      const { notes, error } = await amongGoodOnes(rig, careless, {
        decorate: ([decorators, run]) => [[swallower, ...decorators], run],
      });
      expect([notes, error]).toEqual([[], 'out of step']);
    });
  }

  scenario('in a class as users write it, also when it returns an observable', async (rig) => {
    @Controller()
    class Steps {
      @swallowing
      @Step({ on: Opened, retry: once })
      @UseGuards({ canActivate: (context) => context.getArgByIndex(0).key !== 'barred' })
      async open(data: any, tx: StepContext) {
        await note(data, tx);
        if (data.key === 'throws') throw new Error('out of step');
        return data.key === 'observable' ? throwError(() => new Error('out of tune')) : undefined;
      }
    }
    await rig.start({ imports: [{ module: class Own {}, controllers: [Steps] }] });
    await rig.publish(['throws', 'observable', 'barred', 'fine'].map((key) => cloudEvent(Opened, { key })));
    await rig.consumed('left');
    expect(await rig.sql('SELECT key FROM notes')).toEqual([{ key: 'fine' }]);
    const errors = Object.fromEntries((await rig.deadLetters()).map((dead) => [dead.saga_id, dead.error]));
    expect(errors).toEqual({ throws: 'out of step', observable: 'out of tune', barred: 'Forbidden resource' });
  });

  scenario('nor is a task finished, and a handler that was skipped is reported', async (rig) => {
    const [decorators, run] = task({ on: Moved, retry: once }, () => Promise.reject(new Error('no answer')));
    const skipped: Handler = [[Step({ on: Opened }), UseInterceptors({ intercept: () => EMPTY })], ignore];
    const { health } = await rig.start({ handlers: [[[...decorators, swallowing], run], skipped] });
    await rig.publish([Moved, Opened].map((event) => cloudEvent(event, { key: 'a' })));
    await rig.until(`quadrille.jobs WHERE state = 'dead' AND error = 'no answer'`, 1);
    expect((await health()).warnings).toEqual([expect.stringContaining('in place of Handlers.handler1')]);
  });
});

describe("requests that queue for a saga's lock", () => {
  scenario('do not keep its deadline or its events waiting for ever', async (rig) => {
    const handlers = [action({ schedules: [Timer] }), step({ on: Timer }, note), step({ on: Moved }, note)];
    const { outbox } = await rig.start({ handlers });
    const keys = ['a', 'b'];
    const started = gate();
    let looping = true;
    const callers = range(6).map(async (n) => {
      while (looping)
        await outbox.transaction(keys[n % 2]!, (tx) => (started.open(), tx.manager.query('SELECT pg_sleep(0.05)')));
    });
    rig.defer(() => ((looping = false), Promise.all(callers)));
    await started.pass();
    for (const key of keys) await outbox.transaction(key, (tx) => tx.schedule(Timer, { key }, { after: 200 }));
    await rig.publish(keys.map((key) => cloudEvent(Moved, { key })));
    await rig.until('notes', 4);
  });
});
