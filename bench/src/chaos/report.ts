import { RELEASED } from '#stack';
import { median, percentile, round } from '../harness/measure.js';
import { figure } from '../traffic/command.js';
import type { DealtFault } from './nemesis.js';
import { KIND_NAMES, PROMOTION, REPLICATED } from './plan.js';
import { type Case, judge, type Requirement, type Verdict } from './requirements.js';
import { sideBySide } from './rolling-update.js';

const SHOWN = 5;

export const NO_UPDATE = `The rolling update was LEFT OUT: this checkout's history lacks ${RELEASED}. Run "git fetch --unshallow".`;

export interface Story {
  readonly seed: number;
  readonly faults: readonly DealtFault[];
  readonly repeats: number;
  readonly startedAt: number;
  readonly healedAt: number;
  readonly readyAt: number;
  readonly settledAt: number;
}

/** Times are seconds. */
export interface Report {
  readonly passed: boolean;
  readonly seed: number;
  readonly duration: number;
  readonly orders: number;
  readonly outcomes: Record<string, number>;
  readonly repeatedRequests: number;
  readonly events: number;
  readonly repeatedEvents: number;
  /** `median` and `worst` are of the time to catch up after a fault of that kind was lifted. */
  readonly faults: { kind: string; count: number; median: number; worst: number }[];
  /** From the lifting of the last fault. */
  readonly recovery: Record<'ready' | 'caughtUp' | 'settled', number>;
  /** `old` and `current` count the events that each build got through beside the other. Null when it was left out. */
  readonly update: { from: string; old: number; current: number } | null;
  readonly promotion: { strandedConnections: number; refusedWrites: number };
  readonly careless: { goodSteps: number; mistakes: number; deadLetters: number };
  readonly breaches: Verdict;
  /** After a self-test, the requirements that were broken and did not notice. */
  readonly blind?: Requirement[];
}

export function reportOf(story: Story, evidence: Case): Report {
  const { seed, startedAt, healedAt } = story;
  const { orders, receipts, emitted, published, updatedFrom, promotion, careless } = evidence;
  const seconds = (ms: number): number => round(ms / 1000);
  const catchUp = catchUpTimes(evidence);
  const outcomes = Map.groupBy(orders, ({ status, reason }) => reason ?? status);
  const breaches = judge(evidence);
  const inUpdate = (build: 'old' | 'current'): number =>
    REPLICATED.reduce((sum, app) => sum + sideBySide(evidence.work, app)[build], 0);
  const goodSteps = careless.sent.filter(({ habit }) => habit === 'good').length;
  return {
    passed: Object.values(breaches).every(({ length }) => length === 0),
    seed,
    duration: seconds(healedAt - startedAt),
    orders: receipts.length,
    outcomes: Object.fromEntries(
      [...outcomes].map(([name, { length }]) => [name, length] as const).sort((a, b) => b[1] - a[1]),
    ),
    repeatedRequests: story.repeats,
    events: emitted.length,
    repeatedEvents: published.length - new Set(published.map(({ id }) => id)).size,
    faults: [...KIND_NAMES, PROMOTION].flatMap((kind) => {
      const times = story.faults
        .filter((fault) => fault.kind === kind)
        .map(({ liftedAt }) => seconds(catchUp(liftedAt)));
      return times.length > 0 ? { kind, count: times.length, median: median(times), worst: percentile(times, 1) } : [];
    }),
    recovery: {
      ready: seconds(story.readyAt - healedAt),
      caughtUp: seconds(catchUp(healedAt)),
      settled: seconds(story.settledAt - healedAt),
    },
    update:
      updatedFrom === undefined ? null : { from: updatedFrom, old: inUpdate('old'), current: inUpdate('current') },
    promotion: {
      strandedConnections: promotion.stranded,
      refusedWrites: promotion.refusals.reduce((sum, times) => sum + times, 0),
    },
    careless: {
      goodSteps,
      mistakes: careless.sent.length - goodSteps,
      deadLetters: careless.deadLetters.length,
    },
    breaches,
  };
}

/** How long after a moment the last event that was emitted before it was handled. */
function catchUpTimes({ emitted, handled }: Case): (moment: number) => number {
  const emittedAt = new Map(emitted.map(({ id, at }) => [id, at]));
  const trips = handled.map(({ id, at }) => ({ from: emittedAt.get(id) ?? Infinity, to: at }));
  return (moment) => trips.reduce((wait, { from, to }) => (from > moment ? wait : Math.max(wait, to - moment)), 0);
}

export function describeRun(report: Report): string {
  const { recovery, faults, blind, update, promotion, careless } = report;
  const outcomes = Object.entries(report.outcomes).map(([name, count]) => `${name} ${figure(count)}`);
  const row = (kind: string, ...cells: string[]): string =>
    kind.padEnd(24) + cells.map((cell) => cell.padStart(9)).join('');
  const verdicts = Object.entries(report.breaches).flatMap(([name, breaches]) => [
    `${breaches.length > 0 ? 'FAILED' : 'ok    '}  ${name}`,
    ...breaches.slice(0, SHOWN).map((breach) => `          ${breach}`),
    ...(breaches.length > SHOWN ? [`          and ${figure(breaches.length - SHOWN)} more`] : []),
  ]);
  const selfTest = blind?.length
    ? `These were broken and did not notice: ${blind.join('; ')}.`
    : 'Each check failed when it should.';
  return [
    `\nSeed ${report.seed}: ${figure(report.orders)} orders and ${faults.reduce((sum, { count }) => sum + count, 0)} faults in ${figure(report.duration)} s.`,
    `Outcomes: ${outcomes.join(', ')}.`,
    `Events: ${figure(report.events)}, and ${figure(report.repeatedEvents)} repeats. Requests repeated: ${figure(report.repeatedRequests)}.`,
    update
      ? `Rolling update from ${update.from}: side by side, it got through ${figure(update.old)} events and the current build ${figure(update.current)}.`
      : NO_UPDATE,
    `Promotion: ${promotion.strandedConnections} connections were left on the read-only server, which refused ${figure(promotion.refusedWrites)} statements.`,
    `Careless handlers: ${figure(careless.mistakes)} mistakes among ${figure(careless.goodSteps)} good steps, and ${figure(careless.deadLetters)} dead letters.\n`,
    row('Seconds to catch up', 'faults', 'median', 'worst'),
    ...faults.map(({ kind, count, median: middle, worst }) => row(kind, ...[count, middle, worst].map(figure))),
    `\nAfter the last fault: caught up in ${figure(recovery.caughtUp)} s, all ready in ${figure(recovery.ready)} s, ` +
      `all settled in ${figure(recovery.settled)} s.\n`,
    ...verdicts,
    ...(blind ? [`\nSelf-test: ${selfTest}`] : []),
  ].join('\n');
}
