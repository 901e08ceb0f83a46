import { Argument, InvalidArgumentError, program } from 'commander';
import { buildCommit } from '#stack';
import { aging, latency } from './benchmarks/latency.js';
import { lone } from './benchmarks/lone.js';
import { mysqlRelay, relay } from './benchmarks/relay.js';
import { hop, sagas } from './benchmarks/sagas.js';
import { adapters, mysqlSteps, steps, tables } from './benchmarks/steps.js';
import { idle, tasks } from './benchmarks/waiting.js';
import { type Benchmark, median, type Options, type Result, round } from './harness/measure.js';

const BENCHMARKS: Record<string, Benchmark> = {
  relay,
  latency,
  steps,
  lone,
  adapters,
  sagas,
  aging,
  tables,
  hop,
  tasks,
  idle,
  'mysql-relay': mysqlRelay,
  'mysql-steps': mysqlSteps,
};

/** Those that can measure another commit in turn with the current build. */
const COMPARABLE = ['relay', 'latency', 'steps', 'lone', 'sagas', 'hop'];

function between(min: number, max: number): (text: string) => number {
  return (text) => {
    if (Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a number from ${min} to ${max}.`);
  };
}

function print({ rows }: Result): void {
  const figure = (value: number): string => round(value).toLocaleString('en-US');
  for (const { label, unit, runs } of rows) {
    const spread = `${figure(Math.min(...runs))} to ${figure(Math.max(...runs))}`;
    console.log(`${label.padEnd(42)}${figure(median(runs)).padStart(9)} ${unit.padEnd(12)}(${spread})`);
  }
}

/** A ratio above 1 means that we are ahead. */
function summary(name: string, { headline: [row, peerRow], better }: Result): object {
  const [ours, peer] = [median(row.runs), peerRow && median(peerRow.runs)];
  const ratio = peer && (better === 'higher' ? ours / peer : peer / ours);
  return {
    name,
    ours: round(ours),
    peer: peer ? round(peer) : null,
    unit: row.unit,
    ratio: ratio ? round(ratio) : null,
  };
}

program
  .name('npm run bench --')
  .description('Measures Quadrille beside its peers. Run nothing else meanwhile.')
  .addArgument(new Argument('[names...]', 'by default, all').choices(Object.keys(BENCHMARKS)))
  .option('--json', 'end each benchmark with one line of JSON')
  .option('--runs <count>', 'runs after the warm-up', between(1, 50), 3)
  .option('--scale <factor>', 'of every count and duration; figures are comparable at 1 only', between(0.001, 10), 1)
  .option('--alone', 'leave the peers out', false)
  .option(
    '--against <commit>',
    `for ${COMPARABLE.join(', ')}: measure this commit too, in turn, and give the ratio to it`,
  )
  .action(async (names: string[], flags: Omit<Options, 'against'> & { against?: string; json?: boolean }) => {
    if (flags.against !== undefined && (names.length === 0 || names.some((name) => !COMPARABLE.includes(name)))) {
      program.error(`With --against, name one or more of ${COMPARABLE.join(', ')}.`);
    }
    const against =
      flags.against === undefined
        ? undefined
        : await buildCommit(flags.against).catch((error: Error) => program.error(error.message));
    const options = { ...flags, against };
    for (const [name, benchmark] of Object.entries(BENCHMARKS)) {
      if (names.length > 0 && !names.includes(name)) continue;
      console.error(`\n${name}`);
      const result = await benchmark(options);
      print(result);
      if (options.json) console.log(JSON.stringify(summary(name, result)));
    }
  });
await program.parseAsync();
