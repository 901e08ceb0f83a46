import { setTimeout as sleep } from 'node:timers/promises';
import { auditMarketplace, type AuditReport } from '#audit';
import type { StackInfo } from '#stack';
import type { Meters } from '../harness/counts.js';
import { Databases } from '../traffic/databases.js';
import { type Market, openMarket, PLENTY } from '../traffic/market.js';
import { type Costs, watchCosts } from './costs.js';
import { Wave, type WaveOptions, type WaveResult } from './wave.js';

export interface TrialOptions extends WaveOptions {
  readonly warmUp: number;
  readonly products: number;
  readonly stock: number;
}

export type ScenarioResult = WaveResult & Costs;

export interface TrialResult {
  readonly scenarios: Readonly<Record<string, ScenarioResult>>;
  readonly audit: AuditReport;
}

export interface Target {
  readonly info: StackInfo;
  readonly meters?: Meters;
  /** Strikes once in each scenario. See `Wave.run`. */
  readonly fault?: () => Promise<number>;
}

/** Opens shops on one stack, warms it up, runs each scenario, and audits the books. */
export async function runTrial(target: Target, names: readonly string[], options: TrialOptions): Promise<TrialResult> {
  const { info: stack, meters, fault } = target;
  const databases = new Databases(stack);
  console.error('Opening shops');
  const stock = [options.stock, ...Array<number>(options.products).fill(PLENTY)];
  const { customers, products } = await openMarket(stack, databases, { customers: 10, merchants: 4, stock });
  const spread = { customers, products: products.slice(1) };
  const flash = { customers, products: products.slice(0, 1) };
  const run = async (name: string, market: Market, duration: number): Promise<ScenarioResult> => {
    const strike = name === 'warm-up' ? undefined : fault;
    // A process that is killed takes its counts with it.
    const costsOf = await watchCosts(fault ? {} : stack.pids, meters);
    const wave = new Wave(market, databases, { ...options, duration });
    const result = await wave.run((line) => console.error(name.padEnd(8) + line), strike);
    // Emails trail the payments. They are part of this wave's cost, and would slow the next.
    await emailsSent(databases);
    return { ...result, ...(await costsOf(result.accepted)) };
  };

  if (options.warmUp > 0) await run('warm-up', spread, options.warmUp);
  const scenarios: Record<string, ScenarioResult> = {};
  for (const name of names) scenarios[name] = await run(name, name === 'flash' ? flash : spread, options.duration);
  await databases.close();

  const kafka = { brokers: stack.brokers, prefix: stack.kafkaPrefix };
  return { scenarios, audit: await auditMarketplace({ databases: stack.databases, kafka, timeout: 120_000 }) };
}

export function isSound({ scenarios, audit }: TrialResult): boolean {
  const isAccounted = ({ sent, refused, paid, cancelled }: WaveResult): boolean => sent === refused + paid + cancelled;
  return audit.clean && Object.values(scenarios).every(isAccounted);
}

/** Gives up when the queue stands still, and leaves it to the audit to say why. */
async function emailsSent(databases: Databases): Promise<void> {
  for (let before = Infinity; ; await sleep(2000)) {
    const waiting = await databases.count('notification', 'quadrille.jobs');
    if (waiting === 0 || waiting === before) return;
    before = waiting;
  }
}
