import { constants } from 'node:os';
import { type Command, Option } from 'commander';
import { SimulationFailure, type SimulationReport, textOf } from '../../testing/simulate/report.js';
import type { Scenario } from '../../testing/simulate/scenario.js';
import type { SimulateOptions } from '../../testing/simulate/simulate.js';
import type { LoadedConfig, Simulation } from '../../tools/config/config.js';
import { deferringValidation } from '../../tools/config/validation.js';
import { importing } from '../choreography.js';
import { configOf, EXIT, printJson, wholeNumber } from '../command.js';
import { ProgressLine } from '../simulation-progress.js';
import { oneLine } from '../terminal.js';

interface Options extends SimulateOptions {
  readonly json?: boolean;
}

export function simulate(program: Command): void {
  program
    .command('simulate')
    .description('run scenarios in every order, with crashes, repeats and deadlines at the worst moments')
    .argument('[scenarios...]', 'their names (default: all)')
    .option('--runs <count>', 'try this many random schedules, rather than all', wholeNumber(1))
    .option('--seed <number>', 'decides the random schedules (default: 1)', wholeNumber(0))
    .option('--faults <count>', 'crashes and repeats in one schedule (default: 1)', wholeNumber(0))
    .option('--max-states <count>', 'when to give up on trying all schedules (default: 500000)', wholeNumber(1))
    .addOption(
      new Option('--replay <code>', 'run one schedule from a failure').conflicts([
        'runs',
        'seed',
        'faults',
        'maxStates',
      ]),
    )
    .option('--no-cache', 'run every move on the database, even one that has run from the same data')
    .option('--no-reduce', 'also try the orders that cannot make a difference')
    .option('--json', 'print the reports as JSON')
    .action(run);
}

async function run(names: string[], { json, ...options }: Options, command: Command): Promise<void> {
  // Nest warns, on standard output, of things that are only so because the services share a process.
  (await import('@nestjs/common')).Logger.overrideLogger(['error']);
  const { system, scenarios } = await importing(async () => simulationOf(await configOf(command)));
  const chosen = names.length === 0 ? scenarios : names.map((name) => named(name, scenarios));
  if (options.replay !== undefined && chosen.length !== 1) throw new Error('Name the one scenario to replay.');

  const testing = await import('../../entries/testing.js');
  const world = await testing.startWorld(system);
  // Interrupted, it still drops its databases. Under npm, one Ctrl-C arrives twice.
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => void world.stop().finally(() => process.exit(128 + constants.signals[signal])));
  }
  const reports: SimulationReport[] = [];
  try {
    for (const scenario of chosen) {
      const line = new ProgressLine(process.stderr);
      const report = await testing
        .simulate(world, scenario, { ...options, onProgress: (progress) => line.show(progress) })
        .catch((error: unknown) => {
          if (error instanceof SimulationFailure) return error.report;
          throw error;
        })
        .finally(() => line.clear());
      reports.push(report);
      if (!json) print(report);
    }
  } finally {
    await world.stop();
  }

  const failed = reports.filter(({ passed }) => !passed).length;
  if (failed > 0) process.exitCode = EXIT.foundProblems;
  if (json) return printJson({ ok: failed === 0, reports });
  const seconds = reports.reduce((sum, { milliseconds }) => sum + milliseconds, 0) / 1000;
  console.log(`${reports.length - failed} passed, ${failed} failed, in ${seconds.toFixed(1)} s.`);
}

function print(report: SimulationReport): void {
  const { scenario, passed, replay } = report;
  const quoted = `'${scenario.replaceAll("'", `'\\''`)}'`;
  // A story quotes events and rows.
  const text = textOf({ ...report, replay: undefined })
    .split('\n')
    .map((line) => oneLine(line))
    .join('\n');
  console.log(text.includes('\n') ? `${text}\n` : text);
  if (replay && !passed) console.log(`  Replay: quadrille simulate ${quoted} --replay ${replay}\n`);
}

async function simulationOf({ simulation, root }: LoadedConfig): Promise<Simulation> {
  if (!simulation) throw new Error(`Add "simulation: () => import('./scenarios.js')" to the configuration.`);
  const { system, scenarios }: Partial<Simulation> = await deferringValidation(root, simulation);
  if (!system?.services || !scenarios?.length) {
    throw new Error('The simulation must export "system", from defineSystem, and "scenarios", a list of at least one.');
  }
  return { system, scenarios };
}

function named(name: string, scenarios: readonly Scenario[]): Scenario {
  const found = scenarios.find((scenario) => scenario.name === name);
  if (found) return found;
  throw new Error(`There is no scenario "${name}". There are: ${scenarios.map((one) => `"${one.name}"`).join(', ')}.`);
}
