import { to as copyTo } from 'pg-copy-streams';
import { outsideTransaction, transactional } from 'quadrille';
import { BaseEntity, Column, DataSource, Entity, PrimaryGeneratedColumn, Repository } from 'typeorm';
import {
  addTransactionalDataSource,
  initializeTransactionalContext,
  runInTransaction,
  StorageDriver,
} from 'typeorm-transactional';
import { eventually } from '../support/eventually.js';
import { createDatabase } from '../support/servers.js';
import { amongGoodOnes, once, publishTogether } from './support/crowd.js';
import { action, Echoed, Moved, Note, note, type Program, step } from './support/program.js';
import { cloudEvent, gate, type Rig, scenario } from './support/rig.js';

const ignore = () => undefined;
const keysIn = async (rig: Rig) =>
  (await rig.sql('SELECT key FROM notes ORDER BY key COLLATE "C"')).map(({ key }) => key);
type Writes = Record<string, (key: string) => Promise<unknown>>;

/** Makes each write in a step whose first two runs then fail: in its shared transaction, and by itself. */
async function writeAndRetry(
  rig: Rig,
  writesOf: (service: Awaited<ReturnType<Rig['start']>>) => Writes | Promise<Writes>,
  program: Partial<Program> = {},
) {
  const runs = new Map<string, number>();
  const writing = step({ on: Moved, retry: { delay: 5 } }, async ({ key }) => {
    await writes[key]!(key);
    if (runs.set(key, (runs.get(key) ?? 0) + 1).get(key)! <= 2) throw new Error('not yet');
  });
  const service = await rig.start({ entities: [Note], ...program, handlers: [writing] });
  const writes = await writesOf(service);
  await publishTogether(rig, Object.keys(writes));
  await rig.consumed('left');
  await rig.until('quadrille.jobs', 0);
  return { keys: Object.keys(writes).sort(), warnings: (await service.health()).warnings };
}

async function secondSource(rig: Rig, url: string) {
  const source = await new DataSource({
    type: 'postgres',
    url,
    entities: [Note],
    synchronize: url !== rig.database,
  }).initialize();
  rig.defer(() => source.destroy());
  return source;
}

describe("a write joins its step's transaction", () => {
  scenario('through every ordinary way of holding a repository', async (rig) => {
    @Entity('notes')
    class ActiveNote extends BaseEntity {
      @PrimaryGeneratedColumn() seq!: number;
      @Column('text') key!: string;
    }
    class Notes extends Repository<any> {
      #dataSource;
      constructor(dataSource: DataSource) {
        super(Note, dataSource.createEntityManager());
        this.#dataSource = dataSource;
      }
      add = (key: string) => this.#dataSource.createQueryBuilder().insert().into(Note).values({ key }).execute();
    }
    const { keys, warnings } = await writeAndRetry(
      rig,
      async ({ dataSource }) => {
        const notes = dataSource.getRepository(Note);
        const custom = new Notes(dataSource);
        const extended = notes.extend({
          add(key: string) {
            return this.save({ key });
          },
        });
        const twin = transactional((await secondSource(rig, rig.database)).getRepository(Note));
        return {
          injected: (key) => notes.save({ key }),
          transactional: (key) => transactional(notes).save({ key }),
          'transactional, of a twin data source': (key) => twin.save({ key }),
          'transactional, extended': (key) => transactional(extended).add(key),
          'transactional, custom': (key) => transactional(custom).add(key),
          extended: (key) => extended.add(key),
          custom: (key) => custom.insert({ key }),
          'active record': (key) => ActiveNote.create({ key }).save(),
          manager: (key) => dataSource.manager.insert(Note, { key }),
          query: (key) => dataSource.query('INSERT INTO notes (key) VALUES ($1)', [key]),
          transaction: (key) => dataSource.transaction((manager) => manager.save(Note, { key })),
          'query runner': async (key) => {
            const runner = dataSource.createQueryRunner();
            await runner.connect();
            await runner.startTransaction();
            await runner.manager.save(Note, { key });
            await runner.commitTransaction();
            await runner.release();
          },
        };
      },
      { entities: [Note, ActiveNote] },
    );
    expect([await keysIn(rig), warnings]).toEqual([keys, []]);
  });

  scenario('under typeorm-transactional', async (rig) => {
    initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });
    const { keys } = await writeAndRetry(
      rig,
      ({ dataSource }) => {
        const notes = dataSource.getRepository(Note);
        return {
          plain: (key) => runInTransaction(() => notes.save({ key })),
          nested: (key) => runInTransaction(() => runInTransaction(() => transactional(notes).save({ key }))),
        };
      },
      { prepare: addTransactionalDataSource },
    );
    expect(await keysIn(rig)).toEqual(keys);
  });

  scenario('under nestjs-cls', async (rig) => {
    // Jest can require() Nest from these only once it has been imported.
    const { ClsModule } = await import('nestjs-cls');
    const { ClsPluginTransactional, TransactionHost } = await import('@nestjs-cls/transactional');
    const { TransactionalAdapterTypeOrm } = await import('@nestjs-cls/transactional-adapter-typeorm');
    const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
    const { keys } = await writeAndRetry(
      rig,
      ({ app }) => {
        const host = app.get<any>(TransactionHost);
        return {
          decorated: (key) => host.withTransaction(() => host.tx.save(Note, { key })),
          undecorated: (key) => host.tx.save(Note, { key }),
        };
      },
      { imports: [ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] })] },
    );
    expect(await keysIn(rig)).toEqual(keys);
  });

  scenario('and may fail, roll back, overlap or go unawaited, as on a connection of its own', async (rig) => {
    const working = step({ on: Moved, retry: once }, async (_, tx) => {
      await notes.insert({ key: 'failed', n: 2 ** 40 }).catch(ignore);
      await notes.save({ key: 'failed', n: 2 ** 40 }).catch(ignore);
      const undone = dataSource.transaction(async (manager) => {
        await manager.save(Note, { key: 'undone' });
        await outbox.emit(manager, Echoed, { key: 'undone' });
        throw new Error('no');
      });
      await undone.catch(ignore);
      await Promise.all(['a', 'b', 'c'].map((key) => notes.save({ key })));
      await dataSource.transaction((manager) => outbox.emit(manager, Echoed, { key: 'kept' }));
      await note({ key: 'read', n: 0 }, tx);
      expect(await notes.countBy({ key: 'read' })).toBe(1);
      void notes.save({ key: 'unawaited' });
    });
    const handlers = [working, action({ emits: [Echoed] })];
    const { dataSource, outbox } = await rig.start({ handlers, entities: [Note], relay: 'worker' });
    const notes = dataSource.getRepository(Note);
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await rig.consumed('left');
    expect(await rig.deadLetters()).toEqual([]);
    expect(await keysIn(rig)).toEqual(['a', 'b', 'c', 'read', 'unawaited']);
    expect(await rig.sql('SELECT aggregateid FROM quadrille.outbox')).toEqual([{ aggregateid: 'kept' }]);
  });

  scenario('and is never undone in silence by a nested transaction that runs beside it', async (rig) => {
    let dataSource: DataSource;
    const { notes, error } = await amongGoodOnes(
      rig,
      async (data, tx) => {
        const nested = gate();
        const failing = dataSource.transaction(() => nested.pass().then(() => Promise.reject(new Error('no'))));
        await nested.reached;
        await note(data, tx, 'beside');
        nested.open();
        await failing.catch(ignore);
      },
      { prepare: (source) => (dataSource = source) },
    );
    expect([notes, error]).toEqual([[], expect.stringContaining('run transactions one after another')]);
  });
});

describe('a stream', () => {
  const copy = async (source: DataSource, query: string) => {
    const runner = source.createQueryRunner();
    const stream = (await runner.connect()).query(copyTo(`COPY (${query}) TO STDOUT`));
    return { stream, release: () => runner.release() };
  };

  scenario('through the data source may fail by itself', async (rig) => {
    const reading = step({ on: Moved, retry: once }, async (data, tx) => {
      const { stream, release } = await copy(dataSource, 'SELECT 1 / 0');
      await expect(stream.toArray()).rejects.toThrow('division by zero');
      await release();
      await note(data, tx);
    });
    const { dataSource } = await rig.start({ handlers: [reading] });
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await rig.consumed('left');
    expect([await rig.deadLetters(), await rig.notes('a')]).toEqual([[], ['note 0']]);
  });

  scenario('that waits for a statement behind it fails its handler, with a warning that says why', async (rig) => {
    let runs = 0;
    const reading = step({ on: Moved, retry: once }, async (data, tx) => {
      runs++;
      const { stream } = await copy(dataSource, 'SELECT generate_series(1, 1000000)');
      for await (const chunk of stream) await note({ ...data, n: chunk.length }, tx);
    });
    const { dataSource, health } = await rig.start({ handlers: [reading], steps: { timeout: 1500 } });
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await rig.until(`quadrille.jobs WHERE state = 'dead' AND error LIKE '%did not finish%'`, 1);
    expect([runs, (await health()).warnings]).toEqual([
      1,
      [expect.stringContaining('while its cursor or stream was open')],
    ]);
  });
});

describe('a write that cannot join', () => {
  const escape = expect.stringMatching(/^A write of Handlers.handler0 escapes the saga's transaction.*INSERT INTO/);

  scenario('goes to its own database, with one warning that names the handler', async (rig) => {
    const other = (await secondSource(rig, await createDatabase())).getRepository(Note);
    const { warnings } = await writeAndRetry(rig, () => ({ other: (key) => transactional(other).save({ key }) }));
    expect([await keysIn(rig), await other.count(), warnings]).toEqual([[], 3, [escape]]);
  });

  scenario('keeps the stricter isolation level that it asks for', async (rig) => {
    const insert = `INSERT INTO notes (key) VALUES (current_setting('transaction_isolation'))`;
    const { warnings } = await writeAndRetry(rig, ({ dataSource }) => ({
      strict: () => dataSource.transaction('SERIALIZABLE', (manager) => manager.query(insert)),
    }));
    expect([new Set(await keysIn(rig)), warnings]).toEqual([new Set(['serializable']), [escape]]);
  });

  scenario('is made all the same when its handler has returned', async (rig) => {
    const later = gate();
    const starting = step(
      { on: Moved },
      ({ key }) => void later.pass().then(() => dataSource.manager.save(Note, { key })),
    );
    const { dataSource, health } = await rig.start({ handlers: [starting], entities: [Note] });
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await rig.consumed('left');
    later.open();
    await rig.until('notes', 1);
    expect((await health()).warnings).toEqual([escape]);
  });

  scenario('is refused when its handler has timed out, since the next attempt makes it too', async (rig) => {
    const [first, late] = [gate(), Promise.withResolvers<unknown>()];
    let runs = 0;
    const slow = step({ on: Moved, retry: { delay: 5 } }, async ({ key }) => {
      const save = () => dataSource.manager.save(Note, { key });
      await (runs++ === 0 ? first.pass().then(save).then(late.resolve, late.resolve) : save());
    });
    const { dataSource } = await rig.start({ handlers: [slow], entities: [Note], steps: { timeout: 1000 } });
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await rig.until('notes', 1);
    first.open();
    expect(String(await late.promise)).toContain('has failed or timed out');
    expect(await keysIn(rig)).toEqual(['a']);
  });

  scenario('draws no warning when it is meant to stand alone', async (rig) => {
    const { warnings } = await writeAndRetry(rig, ({ dataSource }) => ({
      attempt: (key) => outsideTransaction(() => dataSource.manager.save(Note, { key })),
    }));
    expect([await keysIn(rig), warnings]).toEqual([['attempt', 'attempt', 'attempt'], []]);
  });
});

scenario("TypeORM's subscribers see a transaction for each handler, and may write after its commit", async (rig) => {
  await publishTogether(rig, ['a', 'b']);
  const subscriber = {
    afterTransactionStart: ({ queryRunner }: any) => void (queryRunner.data.saved = []),
    afterInsert: ({ queryRunner, entity }: any) => void queryRunner.data.saved.push(entity.key),
    afterTransactionCommit: ({ queryRunner, manager }: any) =>
      manager.query('INSERT INTO notes (key) VALUES ($1)', [`after ${queryRunner.data.saved}`]),
  };
  await rig.start({
    handlers: [step({ on: Moved }, ({ key }, tx) => tx.manager.save(Note, { key }))],
    entities: [Note],
    prepare: ({ subscribers }) => subscribers.push(subscriber),
  });
  await eventually(async () => expect(await keysIn(rig)).toEqual(['a', 'after a', 'after b', 'b']));
});
