import { setTimeout as sleep } from 'node:timers/promises';
import type { Build, Stack, Supervisor } from '#stack';
import { now } from '../harness/measure.js';
import { arrivals } from '../traffic/arrivals.js';
import { Databases } from '../traffic/databases.js';
import { openMarket, PLENTY } from '../traffic/market.js';
import { CARELESS } from './careless/habits.js';
import { CarelessWorkload } from './careless/workload.js';
import { Crowd } from './crowd.js';
import { Decisions } from './decisions.js';
import { gatherEvidence, unready } from './evidence.js';
import { type DealtFault, Nemesis } from './nemesis.js';
import { MILESTONES, planFaults, PROMOTION, SAGA_SERVICES } from './plan.js';
import type { PostgresPair } from './postgres-pair.js';
import { promoteStandby, type Promotion } from './promotion.js';
import { type Report, reportOf } from './report.js';
import { type Case, judge, type Requirement } from './requirements.js';
import { rollOut } from './rolling-update.js';
import { sabotage } from './sabotage.js';
import { PATIENCE, waitingFor } from './waiting.js';
import type { Wiring } from './wiring.js';
import { idleOn, installWitness, readWork } from './witness.js';

export interface RunOptions {
  readonly seed: number;
  /** Seconds. */
  readonly duration: number;
  readonly orders: number;
  readonly faults: number;
  /** The build that the stack begins on. With none, there is no rolling update. */
  readonly from?: Build;
  readonly selfTest?: boolean;
}

/** All that is up when a run begins. */
export interface Testbed {
  readonly stack: Stack;
  /** Owns the processes that are not the stack's: Postgres and the careless participant. */
  readonly supervisor: Supervisor;
  readonly postgres: PostgresPair;
  readonly wiring: Wiring;
  readonly carelessDatabase: string;
  /** Grows when a process dies unasked. */
  readonly deaths: readonly string[];
}

/** New orders wait while so many requests do, or the repeats alone would use up a small machine. They then catch up. */
const MAX_UNANSWERED = 500;
/**
 * Orders beyond those asked for wait while so many are under way. At the full rate, a machine that has fallen behind the
 * payment deadline would stay there, and the run would wait in vain for a paid order to reach the merchant.
 */
const MAX_UNDER_WAY = 100;

/** One run on a stack that is up: traffic and faults, then rest, then the verdict. */
export class Run {
  private readonly databases: Databases;
  private readonly overdue: string[] = [];
  private readonly waitFor = waitingFor(this.overdue);
  private startedAt = now();

  constructor(
    private readonly testbed: Testbed,
    private readonly options: RunOptions,
  ) {
    const { stack, carelessDatabase } = testbed;
    this.databases = new Databases({ databases: { ...stack.info.databases, [CARELESS]: carelessDatabase } });
  }

  async perform(): Promise<Report> {
    const { databases, options } = this;
    const { stack, supervisor, postgres, wiring, deaths } = this.testbed;
    const [careless, crowd] = await Promise.all([
      CarelessWorkload.start(supervisor, stack.info.brokers, databases),
      installWitness(databases, SAGA_SERVICES).then(() => this.gatherCrowd()),
    ]);
    await installWitness(databases, [CARELESS]);
    const nemesis = new Nemesis(
      (name) => (name === 'postgres' ? postgres.primary : stack.server(name)),
      wiring,
      ({ harm, target, lasts }) => this.say(`${harm} ${target} for ${lasts} ms`),
    );
    const progress = setInterval(
      () =>
        this.say(
          `${crowd.receipts.length} orders accepted, ${crowd.active} under way, ${crowd.repeats} requests repeated`,
        ),
      10_000,
    ).unref();

    const { faults, promotion, readyAt } = await this.storm(crowd, careless, nemesis);
    const healedAt = Math.max(this.startedAt, ...faults.map(({ liftedAt }) => liftedAt));
    const deadline = now() + PATIENCE;
    await this.waitFor('clients to have their answers', () => crowd.active === 0, deadline);
    await this.waitFor('deadlines and emails', () => this.isAtRest(), deadline);
    const settledAt = now();
    await this.waitFor('the careless participant', () => careless.isAtRest(), deadline);
    clearInterval(progress);

    const examine = async (): Promise<Case> => ({
      ...(await gatherEvidence(stack.info, databases)),
      careless: await careless.evidence(),
      updatedFrom: options.from?.commit,
      promotion,
      receipts: crowd.receipts,
      surprises: [...crowd.surprises],
      deaths: [...deaths, ...nemesis.failedStarts],
      overdue: this.overdue,
    });
    this.say('checking');
    const times = { startedAt: this.startedAt, healedAt, readyAt, settledAt };
    const report = reportOf({ seed: options.seed, faults, repeats: crowd.repeats, ...times }, await examine());
    if (!options.selfTest || !report.passed) return report;

    this.say('breaking every requirement, to see each check fail');
    await sabotage(stack, databases, crowd, careless);
    const verdict = judge(await examine());
    const blind = (Object.keys(verdict) as Requirement[]).filter((name) => verdict[name]?.length === 0);
    return { ...report, blind, passed: blind.length === 0 };
  }

  /** A few products sell out along the way, and credit runs short. */
  private async gatherCrowd(): Promise<Crowd> {
    const { orders, seed } = this.options;
    const stock = Array.from({ length: 30 }, (_, at) => (at < 3 ? Math.ceil(orders / 30) : PLENTY));
    const wanted = { customers: 6, merchants: 3, stock, creditLimit: orders * 80 };
    const market = await openMarket(this.testbed.stack.info, this.databases, wanted);
    return new Crowd(market, new Decisions(this.databases), seed);
  }

  /** Orders and careless events keep coming until the last fault is lifted. */
  private async storm(
    crowd: Crowd,
    careless: CarelessWorkload,
    nemesis: Nemesis,
  ): Promise<{ faults: DealtFault[]; promotion: Promotion; readyAt: number }> {
    const { seed, orders, faults, duration } = this.options;
    this.startedAt = now();
    const giveUpAt = now() + duration * 1000 + PATIENCE;
    let raging = true;
    const dealt = Promise.all([nemesis.run(planFaults(seed, faults, duration * 1000)), this.updateAndPromote(nemesis)])
      .finally(() => (raging = false))
      .then(async ([planned, promotion]) => {
        this.say('every fault is lifted');
        const isReady = async (): Promise<boolean> => (await unready(this.testbed.stack.info)).length === 0;
        await this.waitFor('every process to be ready', isReady);
        return { faults: [...planned, { kind: PROMOTION, liftedAt: promotion.movedAt }], promotion, readyAt: now() };
      });
    const over = Promise.all([dealt, careless.feed(() => raging, this.waitFor)]);
    over.catch(() => undefined); // Thrown below, once the orders have stopped.
    const mustWait = (number: number): boolean =>
      crowd.unanswered >= MAX_UNANSWERED || (number >= orders && raging && crowd.active >= MAX_UNDER_WAY);
    for await (const { number } of arrivals(
      orders / duration,
      (sent) => (sent < orders || raging) && now() < giveUpAt,
    )) {
      while (mustWait(number) && now() < giveUpAt) await sleep(20);
      void crowd.journey(number);
    }
    if (now() >= giveUpAt) this.overdue.push('Gave up waiting for the orders to be taken.');
    return (await over)[0];
  }

  /** The promotion comes after the update, because it is the current build that has to get over it. */
  private async updateAndPromote(nemesis: Nemesis): Promise<Promotion> {
    const { databases, waitFor, options } = this;
    const { stack, postgres } = this.testbed;
    const reach = (share: number): Promise<void> =>
      sleep(Math.max(0, this.startedAt + share * options.duration * 1000 - now()));
    if (options.from) {
      await reach(MILESTONES.firstWave);
      await rollOut(
        { stack, nemesis, databases, waitFor, say: (line) => this.say(line) },
        reach(MILESTONES.secondWave),
      );
    }
    await reach(MILESTONES.promotion);
    const promotion = await nemesis.sparing(['postgres'], () => {
      this.say('killing the primary, and promoting its standby');
      return promoteStandby(postgres, waitFor);
    });
    this.say(`the address leads to the new primary, and ${promotion.stranded} connections stay on the old`);
    databases.reconnect();
    // Traffic goes on until then, so that no service is saved by its idle connections timing out.
    const isOver = async (): Promise<boolean> => idleOn(await readWork(databases), promotion.to).length === 0;
    await waitFor('every service to work on the new primary', isOver);
    return promotion;
  }

  /** No job is left but dead letters and what they hold, so every deadline has fired or been called off. */
  private async isAtRest(): Promise<boolean> {
    const work = '(SELECT FROM quadrille.jobs WHERE due_at IS NOT NULL UNION ALL SELECT FROM quadrille.outbox) AS work';
    const counts = [...SAGA_SERVICES, 'notification'].map((service) => this.databases.count(service, work));
    const waiting = this.databases.count('order', `orders WHERE status IN ('Pending', 'PaymentReceived')`);
    return (await Promise.all([...counts, waiting])).every((count) => count === 0);
  }

  private say(line: string): void {
    console.error(`${((now() - this.startedAt) / 1000).toFixed(1).padStart(6)} s  ${line}`);
  }
}
