import { setTimeout as sleep } from 'node:timers/promises';
import type { Build } from '#stack';

export interface Options {
  readonly runs: number;
  /** Multiplies every count and duration. Figures are comparable at 1 only. */
  readonly scale: number;
  /** Leaves the peers out, for tuning. */
  readonly alone: boolean;
  /** Another commit, to measure in turn with the current build. */
  readonly against?: Build;
}

/** Runs of one measurement. */
export interface Row {
  readonly label: string;
  readonly unit: string;
  readonly runs: readonly number[];
}

export interface Result {
  readonly rows: readonly Row[];
  /** Ours, then what it is held against. */
  readonly headline: readonly [Row, Row | undefined];
  readonly better: 'higher' | 'lower';
}

/** A contender that has started, ready to be measured again and again. */
export interface Trial {
  readonly label: string;
  readonly run: (warmUp: boolean) => Promise<number>;
  /** Throws unless all of the work so far took effect once. */
  readonly verify: () => Promise<void>;
}

export type Benchmark = (options: Options) => Promise<Result>;

export function percentile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)] ?? NaN;
}

export function median(values: readonly number[]): number {
  return percentile(values, 0.5);
}

/** Milliseconds on a clock that processes share. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}

export async function until(condition: () => boolean | Promise<boolean>, interval = 50): Promise<void> {
  const deadline = now() + 600_000;
  while (!(await condition())) {
    if (now() > deadline) throw new Error('Gave up waiting after ten minutes.');
    await sleep(interval);
  }
}

/** One run to warm up, which is not counted, and then the runs that are. */
export async function repeat<T>(label: string, options: Options, run: (warmUp: boolean) => Promise<T>): Promise<T[]> {
  return (await repeatInTurn([{ label, run }], options))[0]!;
}

/** Like `repeat` for several contenders, run by run. They go first by turns, so that a drifting host favours none. */
export async function repeatInTurn<T>(
  contenders: readonly { label: string; run: (warmUp: boolean) => Promise<T> }[],
  { runs }: Options,
): Promise<T[][]> {
  const all = contenders.map((contender) => ({ ...contender, results: [] as T[] }));
  for (let at = 0; at <= runs; at++) {
    for (const { label, run, results } of at % 2 === 0 ? all : all.toReversed()) {
      const result = await run(at === 0);
      const rounded = JSON.stringify(result, (_, value: unknown) => (typeof value === 'number' ? round(value) : value));
      console.error(`  ${label}, ${at === 0 ? 'warm-up' : `run ${at}`}: ${rounded}`);
      if (at > 0) results.push(result);
    }
  }
  return all.map(({ results }) => results);
}

/** Gives a row for each trial. While one is measured, the others are up and idle. */
export async function measureInTurn(
  trials: readonly Trial[],
  unit: string,
  options: Options,
): Promise<[Row, ...Row[]]> {
  const runs = await repeatInTurn(trials, options);
  for (const trial of trials) await trial.verify();
  return trials.map(({ label }, at): Row => ({ label, unit, runs: runs[at]! })) as [Row, ...Row[]];
}

/** Calls `send` at a steady rate, without waiting for earlier calls. */
export async function atRate(perSecond: number, count: number, send: () => Promise<unknown>): Promise<void> {
  const start = now();
  const sending: Promise<unknown>[] = [];
  for (let sent = 0; sent < count; sent++) {
    await sleep(Math.max(0, start + (sent * 1000) / perSecond - now()));
    sending.push(send());
  }
  await Promise.all(sending);
}

/** Calls `work` `count` times, `width` at once. */
export async function inParallel(width: number, count: number, work: () => Promise<unknown>): Promise<void> {
  let started = 0;
  const worker = async (): Promise<void> => {
    while (started++ < count) await work();
  };
  await Promise.all(Array.from({ length: width }, worker));
}

export function round(value: number): number {
  return Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(3));
}
