import {
  debezium,
  pgTransactionalOutbox,
  quadrilleRelay,
  type RelayContender,
  type RunningRelay,
} from '../contenders/relays.js';
import { Lab, poolOf } from '../harness/lab.js';
import {
  atRate,
  type Benchmark,
  now,
  type Options,
  percentile,
  repeat,
  repeatInTurn,
  type Row,
} from '../harness/measure.js';
import { Arrivals } from '../harness/verify.js';
import { buildsOf, whileFrozen } from '../harness/worker.js';
import { payload } from '../harness/workload.js';
import { fill } from './relay.js';

const RATE = 200;
const WARM_UP_EVENTS = 50_000;

type Percentiles = Record<'p50' | 'p99', number>;

/** Times events from their transaction to a plain consumer. */
class Probe {
  private sent = 0;
  private latencies: number[] = [];
  private readonly arrivals = new Arrivals(({ sentAt }) => sentAt > 0 && this.latencies.push(now() - sentAt));

  private constructor(readonly relay: RunningRelay) {}

  static async warm(lab: Lab, contender: RelayContender, events: number): Promise<Probe> {
    const probe = new Probe(await contender(lab));
    await probe.arrivals.watch(lab, probe.relay.topic);
    await probe.burst(events);
    return probe;
  }

  async burst(events: number): Promise<void> {
    await fill(this.relay, this.sent, (this.sent += Math.ceil(events)));
    await this.arrivals.expect(this.sent);
  }

  async trickle(seconds: number): Promise<Percentiles> {
    this.latencies = [];
    await atRate(RATE, Math.ceil(RATE * seconds), () => this.relay.write(() => [payload(this.sent++, now())]));
    await this.arrivals.expect(this.sent);
    return { p50: percentile(this.latencies, 0.5), p99: percentile(this.latencies, 0.99) };
  }

  async measure(label: string, options: Options): Promise<[Row, Row]> {
    return rowsOf(label, await repeat(label, options, (warmUp) => this.trickle(secondsOf(warmUp, options))));
  }
}

function secondsOf(warmUp: boolean, { scale }: Options): number {
  return (warmUp ? 20 : 10) * scale;
}

function rowsOf(label: string, runs: readonly Percentiles[]): [Row, Row] {
  return [
    { label: `${label}, p50`, unit: 'ms', runs: runs.map(({ p50 }) => p50) },
    { label: `${label}, p99`, unit: 'ms', runs: runs.map(({ p99 }) => p99) },
  ];
}

/** The two take turns, each while the other is frozen, so that neither gets the colder broker or the quieter minute. */
async function compare(
  lab: Lab,
  label: string,
  other: RelayContender,
  options: Options,
): Promise<[Row, Row, Row, Row]> {
  const ours = await Probe.warm(lab, quadrilleRelay(), WARM_UP_EVENTS * options.scale);
  const peer = await Probe.warm(lab, other, WARM_UP_EVENTS * options.scale);
  const turn = (
    label: string,
    probe: Probe,
    frozen: Probe,
  ): { label: string; run: (warmUp: boolean) => Promise<Percentiles> } => ({
    label,
    run: (warmUp) => whileFrozen(frozen.relay.pid, () => probe.trickle(secondsOf(warmUp, options))),
  });
  const runs = await repeatInTurn([turn('Quadrille', ours, peer), turn(label, peer, ours)], options);
  await lab.clear();
  return [...rowsOf('Quadrille', runs[0]!), ...rowsOf(label, runs[1]!)];
}

/** From commit to consumer, at a steady 200 events a second. */
export const latency: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const measure = async (label: string, contender: RelayContender, warmUp: number): Promise<[Row, Row]> =>
      (await Probe.warm(lab, contender, warmUp * options.scale)).measure(label, options);
    const [, build] = buildsOf('quadrille-relay', options.against);
    if (build) {
      const rows = await compare(lab, build.label, quadrilleRelay(build.file), options);
      return { rows, headline: [rows[0], rows[2]], better: 'lower' };
    }
    if (options.alone) {
      const rows = await measure('Quadrille', quadrilleRelay(), WARM_UP_EVENTS);
      return { rows, headline: [rows[0], undefined], better: 'lower' };
    }
    const rows = await compare(lab, 'Debezium', debezium, options);
    const other = await measure('pg-transactional-outbox', pgTransactionalOutbox, 2000).catch((error: Error) => {
      console.error(`  pg-transactional-outbox does not count: ${error.message}`);
      return [];
    });
    return { rows: [...rows, ...other], headline: [rows[0], rows[2]], better: 'lower' };
  });

/** The relay's latency on a new outbox, after a million events, and with vacuum held up for five minutes. */
export const aging: Benchmark = (options) =>
  Lab.use(async (lab) => {
    const probe = await Probe.warm(lab, quadrilleRelay(), WARM_UP_EVENTS * options.scale);
    const fresh = await probe.measure('New outbox', options);
    await probe.burst(1_000_000 * options.scale);
    const used = await probe.measure('After a million events', options);

    const open = await poolOf(probe.relay.database).connect();
    lab.defer(() => open.release(true));
    await open.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_current_xact_id()');
    await probe.trickle(280 * options.scale);
    const held = await probe.measure('Transaction open for five minutes', options);
    return { rows: [...fresh, ...used, ...held], headline: [held[0], fresh[0]], better: 'lower' };
  });
