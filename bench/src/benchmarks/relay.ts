import { debeziumOnMysql } from '../contenders/debezium-mysql.js';
import {
  debezium,
  pgTransactionalOutbox,
  quadrilleRelay,
  quadrilleRelayOnMysql,
  quadrilleRelayOnMysqlUnpacked,
  quadrilleRelayWithSmallHeap,
  type RelayContender,
  type RunningRelay,
} from '../contenders/relays.js';
import { Lab } from '../harness/lab.js';
import { type Benchmark, now, type Options, repeatInTurn, type Row, until } from '../harness/measure.js';
import { Arrivals } from '../harness/verify.js';
import { buildsOf, residentMiB, whileFrozen } from '../harness/worker.js';
import { payload } from '../harness/workload.js';

const PER_TRANSACTION = 500;

type Drained = Record<'rate' | 'memory', number>;

/** Commits events `from` up to `to`. */
export async function fill(relay: RunningRelay, from: number, to: number): Promise<void> {
  for (let at = from; at < to; at += PER_TRANSACTION) {
    await relay.write(() => Array.from({ length: Math.min(PER_TRANSACTION, to - at) }, (_, n) => payload(at + n)));
  }
}

/** Gives each contender's rate, followed by its memory. They take turns. */
async function drain(
  lab: Lab,
  contenders: readonly [label: string, contender: RelayContender][],
  events: number,
  options: Options,
): Promise<[Row, ...Row[]]> {
  const trials = [];
  for (const [label, contender] of contenders) {
    const relay = await contender(lab);
    const trial = {
      label,
      relay,
      total: 0,
      run: (warmUp: boolean): Promise<Drained> =>
        drainOnce(lab, relay, trial.total, (trial.total += Math.ceil(events * options.scale * (warmUp ? 0.2 : 1)))),
    };
    trials.push(trial);
  }
  const runs = await repeatInTurn(trials, options);
  for (const { relay, total } of trials) {
    const arrivals = new Arrivals();
    await arrivals.watch(lab, relay.topic);
    await arrivals.expect(total);
  }
  await lab.clear();
  return trials.flatMap(({ label }, at): Row[] => [
    { label, unit: 'events/s', runs: runs[at]!.map(({ rate }) => rate) },
    { label: `${label}, memory`, unit: 'MiB', runs: runs[at]!.map(({ memory }) => memory) },
  ]) as [Row, ...Row[]];
}

async function drainOnce(lab: Lab, relay: RunningRelay, from: number, to: number): Promise<Drained> {
  await whileFrozen(relay.pid, async () => {
    await fill(relay, from, to);
    await lab.administer('CHECKPOINT');
  });
  const start = now();
  let memory = 0;
  let polls = 0;
  await until(async () => {
    if (polls++ % 10 === 0) memory = Math.max(memory, await residentMiB(relay.pid));
    return (await lab.size(relay.topic)) >= to;
  });
  return { rate: ((to - from) * 1000) / (now() - start), memory: Math.max(memory, await residentMiB(relay.pid)) };
}

/** Drains a backlog of outbox events to Kafka. */
export const relay: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const builds = buildsOf('quadrille-relay', options.against);
    const rows = await drain(
      lab,
      builds.map(({ label, file }) => [label, quadrilleRelay(file)]),
      1_000_000,
      options,
    );
    if (!options.alone) {
      rows.push(
        ...(await drain(lab, [['Debezium', debezium]], 1_000_000, options)),
        ...(await drain(lab, [['Quadrille, small heap', quadrilleRelayWithSmallHeap]], 1_000_000, options)),
        ...(await drain(lab, [['pg-transactional-outbox', pgTransactionalOutbox]], 5000, options)),
      );
    }
    return { rows, headline: [rows[0], rows[2]], better: 'higher' };
  });

/** `relay` on MySQL. */
export const mysqlRelay: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const rows = await drain(lab, [['Quadrille', quadrilleRelayOnMysql]], 1_000_000, options);
    if (!options.alone) {
      rows.push(
        ...(await drain(lab, [['Debezium', debeziumOnMysql]], 1_000_000, options)),
        ...(await drain(lab, [['Quadrille, emitted singly', quadrilleRelayOnMysqlUnpacked]], 200_000, options)),
      );
    }
    return { rows, headline: [rows[0], rows[2]], better: 'higher' };
  });
