import type { ServiceCommands } from '../contenders/quadrille-service.js';
import { startRestate } from '../contenders/restate-server.js';
import { databaseForWrites, startChain } from '../contenders/services.js';
import { type Database, Lab, poolOf } from '../harness/lab.js';
import { type Benchmark, measureInTurn, median, now, type Row, type Trial, until } from '../harness/measure.js';
import { expectWrites } from '../harness/verify.js';
import { buildsOf, installPeer, startWorker, type Worker } from '../harness/worker.js';
import { WRITTEN_AT } from '../harness/workload.js';

const STARTED_AT_ONCE = 32;

function sagasASecond(
  label: string,
  starter: Worker<Pick<ServiceCommands, 'startSagas'>>,
  databases: Database[],
  sagas: number,
  { analysed = databases, width = STARTED_AT_ONCE } = {},
): Trial {
  const count = Math.ceil(sagas);
  let total = 0;
  return {
    label,
    async run(): Promise<number> {
      const start = now();
      total += count;
      await starter.call('startSagas', count, width);
      await until(async () => (await databases.at(-1)?.number('SELECT count(*) FROM writes')) === total, 20);
      const rate = (count * 1000) / (now() - start);
      for (const database of analysed) await database.run('VACUUM ANALYZE'); // As autovacuum soon would.
      return rate;
    },
    async verify(): Promise<void> {
      for (const database of databases) await expectWrites(database, total);
    },
  };
}

/** Whole sagas of three writes to three databases. */
export const sagas: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const quadrille = async (label: string, file?: string, preparedStatements = false): Promise<Trial> => {
      const chain = await startChain(lab, file, { preparedStatements });
      const databases = chain.map(({ database }) => database);
      return sagasASecond(label, chain[0], databases, 20_000 * options.scale);
    };
    const trials: Trial[] = [];
    for (const { label, file } of buildsOf('quadrille-service', options.against))
      trials.push(await quadrille(label, file));
    if (!options.alone) {
      trials.push(await dbos(lab, 5000 * options.scale), await restate(lab, 12_000 * options.scale));
      trials.push(await quadrille('Quadrille with preparedStatements', undefined, true));
    }
    const rows = await measureInTurn(trials, 'sagas/s', options);
    return { rows, headline: [rows[0], rows[1]], better: 'higher' };
  });

async function dbos(lab: Lab, sagas: number): Promise<Trial> {
  const databases = [await databaseForWrites(lab), await databaseForWrites(lab), await databaseForWrites(lab)];
  const system = await lab.createDatabase();
  const worker = await startWorker<ServiceCommands>(lab, 'dbos-service', {
    peer: await installPeer('@dbos-inc/dbos-sdk', '5.3.0'),
    system: system.url,
    databases: databases.map(({ url }) => url),
  });
  return sagasASecond('DBOS', worker, databases, sagas, { analysed: [system, ...databases] });
}

async function restate(lab: Lab, sagas: number): Promise<Trial> {
  const databases = [await databaseForWrites(lab), await databaseForWrites(lab), await databaseForWrites(lab)];
  const worker = await startWorker<ServiceCommands>(lab, 'restate-service', {
    peer: await installPeer('@restatedev/restate-sdk', '1.17.2'),
    ...(await startRestate(lab)),
    databases: databases.map(({ url }) => url),
  });
  // Its callers wait for the whole saga, and it batches its log's writes, so it does best with many at once.
  return sagasASecond('Restate', worker, databases, sagas, { width: 256 });
}

async function msAHop(lab: Lab, label: string, file: string, sagas: number): Promise<Trial> {
  const [first, , { database }] = await startChain(lab, file);
  const count = Math.ceil(sagas);
  let total = 0;
  return {
    label,
    async run(warmUp): Promise<number> {
      const before = total;
      total += warmUp ? 20 * count : count;
      await first.call('startSagasAtRate', total - before, warmUp ? 150 : 20);
      await until(async () => (await database.number('SELECT count(*) FROM writes')) === total);
      const { rows } = await poolOf(database).query<{ ms: number }>(
        `SELECT (${WRITTEN_AT} - sent_at) / 3 AS ms FROM writes WHERE n >= ${before}`,
      );
      return median(rows.map(({ ms }) => ms));
    },
    verify: () => expectWrites(database, total),
  };
}

/** One hop, from a commit to the next service's write: a third of a saga's time, at 20 sagas a second. */
export const hop: Benchmark = async (options) => {
  const measureOn = (cluster: string, brokers: number): Promise<[Row, ...Row[]]> =>
    Lab.use(async (lab) => {
      const trials: Trial[] = [];
      for (const { label, file } of buildsOf('quadrille-service', options.against)) {
        trials.push(await msAHop(lab, `${label}, ${cluster}, p50`, file, 150 * options.scale));
      }
      return measureInTurn(trials, 'ms', options);
    }, brokers);
  const one = await measureOn('one broker', 1);
  const three = await measureOn('three brokers', 3);
  return { rows: [...one, ...three], headline: [three[0], three[1] ?? one[0]], better: 'lower' };
};
