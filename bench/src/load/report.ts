import { describeReport } from '#audit';
import type { Counts } from '../harness/counts.js';
import { median } from '../harness/measure.js';
import { figure } from '../traffic/command.js';
import { totalCount, totalCpu } from './costs.js';
import type { ScenarioResult, TrialResult } from './trial.js';

const COUNTS: Record<keyof Counts, string> = {
  statements: 'statements',
  roundTrips: 'round trips',
  commits: 'commits',
  kafkaRequests: 'Kafka requests',
};
const KINDS = Object.keys(COUNTS) as (keyof Counts)[];

/** The rows of a comparison. */
const FIGURES: [label: string, of: (result: ScenarioResult) => number | null][] = [
  ['paid orders a second', ({ paidPerSecond }) => paidPerSecond],
  ['p50, ms', ({ p50 }) => p50],
  ['p99, ms', ({ p99 }) => p99],
  ['p99 of a refusal, ms', ({ refusalP99 }) => refusalP99],
  ['caught up in, ms', ({ caughtUpIn }) => caughtUpIn ?? null],
  ['CPU ms an order', totalCpu],
  ...KINDS.map((kind): (typeof FIGURES)[number] => [`${COUNTS[kind]} an order`, (result) => totalCount(result, kind)]),
];

export function describeTrial({ scenarios, audit }: TrialResult): string {
  return ['', ...Object.entries(scenarios).flatMap(describeScenario), describeReport(audit)].join('\n');
}

/** The medians of each build's trials side by side, and ours divided by the other's. */
export function describeComparison(ours: TrialResult[], commit: string, theirs: TrialResult[]): string {
  const row = (label: string, ...cells: string[]): string =>
    label.padEnd(28) + cells.map((cell) => cell.padStart(10)).join('');
  const lines = Object.keys(ours[0]!.scenarios).flatMap((name) => [
    `\n${row(name, 'current', commit, 'ratio')}`,
    ...FIGURES.flatMap(([label, of]) => {
      const medianOf = (trials: TrialResult[]): number =>
        median(trials.flatMap((one) => of(one.scenarios[name]!) ?? []));
      const [our, their] = [medianOf(ours), medianOf(theirs)];
      const cells = [our, their].map((value) => (Number.isNaN(value) ? '' : figure(value)));
      return our > 0 || their > 0 ? row(`  ${label}`, ...cells, our / their >= 0 ? (our / their).toFixed(2) : '') : [];
    }),
  ]);
  return lines.join('\n');
}

function describeScenario([name, result]: [string, ScenarioResult]): string[] {
  const { sent, accepted, refused, failed, paid, cancelled, pending, paidPerSecond, p50, p99, refusalP99 } = result;
  const times =
    p50 === null || p99 === null ? '' : `; POST to PaymentReceived p50 ${figure(p50)} ms, p99 ${figure(p99)} ms`;
  const quickly = refusalP99 === null ? '' : ` (p99 ${figure(refusalP99)} ms)`;
  const byProcess = (what: string, total: number, parts: [string, number][]): string[] => {
    const listed = parts.filter(([, value]) => value >= 0.05).sort(([, a], [, b]) => b - a);
    if (listed.length === 0) return [];
    return [
      `  ${what} an order: ${figure(total)} (${listed.map(([of, value]) => `${of} ${figure(value)}`).join(', ')})`,
    ];
  };
  return [
    `${name}: ${figure(paidPerSecond)} paid orders a second${times}`,
    `  sent ${sent}, refused with 503 ${refused}${quickly}, accepted ${accepted}: paid ${paid}, cancelled ${cancelled}, pending ${pending}`,
    ...Object.entries(failed).map(([answer, count]) => `  ${count} × ${answer}`),
    ...(result.caughtUpIn === undefined ? [] : [`  caught up ${figure(result.caughtUpIn)} ms after the last kill`]),
    ...byProcess('CPU ms', totalCpu(result), Object.entries(result.cpu)),
    ...KINDS.flatMap((kind) =>
      byProcess(
        COUNTS[kind],
        totalCount(result, kind),
        Object.entries(result.counts).map(([of, counts]) => [of, counts[kind]]),
      ),
    ),
  ];
}
