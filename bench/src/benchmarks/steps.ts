import { randomUUID } from 'node:crypto';
import { ORMS } from '../contenders/orms.js';
import { type Service, startService } from '../contenders/services.js';
import { Lab } from '../harness/lab.js';
import {
  type Benchmark,
  measureInTurn,
  median,
  now,
  type Options,
  type Row,
  type Trial,
  until,
} from '../harness/measure.js';
import { firstEvent, producerOf } from '../harness/publish.js';
import { expectWrites } from '../harness/verify.js';
import { buildsOf, whileFrozen } from '../harness/worker.js';
import { Deadline, First, type Payload, payload, saga, SOURCE } from '../harness/workload.js';

const EVENTS = 40_000;

interface Contender {
  readonly label: string;
  readonly start: (prefix: string) => Promise<Service>;
  /** The table that its emitted events are left in, and the column that counts those of a row. No relay runs. */
  readonly outbox: string;
  readonly perRow?: string;
  readonly event?: (n: number) => Payload;
}

async function prepare(
  lab: Lab,
  { label, start, outbox, perRow = '1', event = payload }: Contender,
  scale: number,
): Promise<Trial> {
  const prefix = await lab.createTopics('first', 'second');
  const { pid, database } = await start(prefix);
  const producer = await producerOf(lab);
  const count = Math.ceil(EVENTS * scale);
  let total = 0;
  return {
    label,
    async run(): Promise<number> {
      const events = Array.from({ length: count }, () => event(total++));
      await whileFrozen(pid, async () => {
        while (events.length > 0)
          await producer.send({ topic: `${prefix}first`, messages: events.splice(0, 1000).map(firstEvent) });
      });
      const began = now();
      await until(async () => (await database.number('SELECT max(seq) FROM writes')) >= total);
      await until(async () => (await database.number('SELECT count(*) FROM writes')) >= total, 10);
      return (count * 1000) / (now() - began);
    },
    async verify(): Promise<void> {
      await expectWrites(database, total);
      const emitted = await database.number(`SELECT sum(${perRow}) FROM ${outbox}`);
      if (emitted !== total) throw new Error(`${total} steps emitted ${emitted} events.`);
    },
  };
}

async function measure(lab: Lab, contenders: readonly Contender[], options: Options): Promise<[Row, ...Row[]]> {
  const trials: Trial[] = [];
  for (const contender of contenders) trials.push(await prepare(lab, contender, options.scale));
  const rows = await measureInTurn(trials, 'steps/s', options);
  await lab.clear();
  return rows;
}

/** Works off a backlog of steps: dedupe, one write, one emitted event. */
export const steps: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const { against, alone } = options;
    const contender = (
      label: string,
      file: string,
      { outbox = 'quadrille.outbox', preparedStatements = false } = {},
    ): Contender => ({
      label,
      outbox,
      start: (prefix) =>
        startService(lab, prefix, { handlers: ['FirstStep'], relay: 'worker', preparedStatements }, file),
    });
    const builds = buildsOf('quadrille-service', against).map(({ label, file }) => contender(label, file));
    const others = [
      contender("Nest's Kafka transport", 'nest-kafka-service', { outbox: 'outbox' }),
      contender('Quadrille with preparedStatements', 'quadrille-service', { preparedStatements: true }),
    ];
    const rows = await measure(lab, [...builds, ...(alone ? [] : others)], options);
    return { rows, headline: [rows[0], rows[1]], better: 'higher' };
  });

/** `steps` on MySQL. */
export const mysqlSteps: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const contender = (label: string, file: string, outbox: string): Contender => ({
      label,
      outbox,
      start: (prefix) =>
        startService(lab, prefix, { handlers: ['FirstStep'], relay: 'worker', dialect: 'mysql' }, file),
    });
    const peers = options.alone ? [] : [contender("Nest's Kafka transport", 'nest-kafka-service', 'outbox')];
    const rows = await measure(
      lab,
      [{ ...contender('Quadrille', 'quadrille-service', 'quadrille_outbox'), perRow: 'events' }, ...peers],
      options,
    );
    return { rows, headline: [rows[0], rows[1]], better: 'higher' };
  });

/** `steps` on each adapter. The ratio is that of the slowest to TypeORM. */
export const adapters: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const contenders = [undefined, ...(Object.keys(ORMS) as (keyof typeof ORMS)[])].map((orm): Contender => ({
      label: `Quadrille on ${orm ?? 'TypeORM'}`,
      outbox: 'quadrille.outbox',
      start: (prefix) =>
        startService(lab, prefix, { handlers: ['FirstStep'], relay: 'worker', orm }, orm && 'quadrille-orm-service'),
    }));
    const rows = await measure(lab, contenders, options);
    const [slowest] = rows.toSorted((a, b) => median(a.runs) - median(b.runs)) as [Row];
    return { rows, headline: [slowest, rows[0]], better: 'higher' };
  });

/** The rate of a step that can be compensated, each event a new saga, as the library's tables grow. */
export const tables: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const run = async (label: string, rows: number, deadlines: number): Promise<Row> => {
      const start = async (prefix: string): Promise<Service> => {
        const service = await startService(lab, prefix, { handlers: ['FirstStep', 'Undoing'], relay: 'worker' });
        const series = (count: number): string => `FROM generate_series(1, ${Math.ceil(count * options.scale)}) AS n`;
        await service.database.run(`
          INSERT INTO quadrille.inbox (id, source) SELECT gen_random_uuid(), '${SOURCE}' ${series(rows)};
          INSERT INTO quadrille.marks SELECT gen_random_uuid(), '${saga.name}', '{${First.type}}', '{}', true ${series(rows)};
          INSERT INTO quadrille.jobs (kind, state, due_at, saga_id, schedule_id, type, position, headers)
            SELECT 'step', 'waiting', now() + interval '1 day', gen_random_uuid(), '', '${Deadline.type}', n, '{}' ${series(deadlines)}`);
        await service.database.run('VACUUM ANALYZE');
        await lab.administer('CHECKPOINT');
        return service;
      };
      const event = (n: number): Payload => payload(n, 0, randomUUID());
      return (await measure(lab, [{ label, start, outbox: 'quadrille.outbox', event }], options))[0];
    };
    const small = await run('200,000 rows', 200_000, 0);
    const large = await run('2,000,000 rows', 2_000_000, 0);
    const waiting = await run('200,000 rows and 100,000 deadlines', 200_000, 100_000);
    return { rows: [small, large, waiting], headline: [large, small], better: 'higher' };
  });
