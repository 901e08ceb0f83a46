import { Machine } from '../kit/machine.js';
import { RunningWorld } from '../kit/running-world.js';
import { keyOf } from '../kit/state.js';
import type { World } from '../kit/world.js';
import { explore } from './explore.js';
import { Judge } from './judge.js';
import { codeOf, replayCodeOf, turnsIn } from './replay-code.js';
import { SimulationFailure, type SimulationReport } from './report.js';
import { assertCount, type Scenario } from './scenario.js';
import { shrink } from './shrink.js';
import { type Setting, StateSpace } from './state-space.js';
import { storyOf } from './story.js';
import { atRandom, following, type Run, turnsOf, walk } from './walk.js';

const DEFAULTS = { seed: 1, runs: 200, faults: 1, maxStates: 50_000 };

export interface SimulateOptions extends Pick<Scenario, 'runs' | 'faults'> {
  /** Decides the random schedules. Default: 1. */
  readonly seed?: number;
  /** How many states it takes to give up on trying every schedule. Default: 50,000. */
  readonly maxStates?: number;
  /** The code of the one schedule to run, from a failure. */
  readonly replay?: string;
  /** With `false`, every move of every schedule runs on Postgres, even one that has run from the same data before. */
  readonly cache?: boolean;
}

interface Search extends Pick<SimulationReport, 'mode' | 'seed' | 'schedules' | 'states'> {
  /** The one that failed, or was replayed. */
  readonly run?: Run;
  readonly warnings: string[];
}

/**
 * Explores what production may do to a scenario, and rejects with a `SimulationFailure` unless every schedule ends
 * well. It resets the world before and after.
 */
export async function simulate<Given>(
  world: World,
  scenario: Scenario<Given>,
  options: SimulateOptions = {},
): Promise<SimulationReport> {
  if (!(world instanceof RunningWorld)) throw new TypeError('simulate needs the world that startWorld gives.');
  for (const name of ['seed', 'faults'] as const) assertCount(name, options[name], 0);
  for (const name of ['runs', 'maxStates'] as const) assertCount(name, options[name], 1);
  await world.reset();
  try {
    const began = performance.now();
    const given = await scenario.given?.(world);
    const start = { ...(await world.capture()), delivered: [] };
    const faults = options.replay === undefined ? (options.faults ?? scenario.faults ?? DEFAULTS.faults) : Infinity;
    const setting = { scenario: scenario as Scenario, given, start, faults };
    const space = spaceOf(world, setting, options.replay === undefined && options.cache !== false);
    const judge = new Judge(space);
    if (space.moves(start).length === 0 && !start.broken) {
      throw new Error(`Nothing can happen in "${scenario.name}". Give it an actor, or leave something unsettled.`);
    }

    const { run: found, ...search } = await searchBy(options, space, judge);
    const counts = { ...search, endings: judge.verdicts.size, executions: space.machine.executions };
    let run = found ?? { path: [], problems: judge.unreached() };
    if (found && search.mode !== 'replay') {
      run = await shrink(space, judge, found);
      if (!(await happensAgain(spaceOf(world, setting, false), run))) search.warnings.push(UNREPEATABLE);
    }
    const report: SimulationReport = {
      scenario: scenario.name,
      passed: run.problems.length === 0,
      ...counts,
      ...storyOf(space, run),
      replay: found && replayCodeOf(run),
      milliseconds: Math.round(performance.now() - began),
    };
    if (!report.passed) throw new SimulationFailure(report, { cause: run.problems[0]?.cause });
    return report;
  } finally {
    await world.reset();
  }
}

const UNREPEATABLE =
  'This did not happen again on replay. Does a handler depend on chance, on the real clock, or on something in ' +
  'memory that is not marked as a fake?';

function spaceOf({ machine }: RunningWorld, setting: Setting, cache: boolean): StateSpace {
  return new StateSpace(new Machine(machine.running, { cache, slowRelays: true }), setting);
}

async function searchBy(options: SimulateOptions, space: StateSpace, judge: Judge): Promise<Search> {
  const { seed = DEFAULTS.seed, runs = space.setting.scenario.runs, maxStates = DEFAULTS.maxStates } = options;
  if (options.replay !== undefined) return replay(space, judge, options.replay);
  if (runs !== undefined) return sample(space, judge, seed, runs);
  const { complete, failure, states, schedules } = await explore(space, judge, maxStates);
  if (complete || failure) return { mode: 'exhaustive', states, schedules, run: failure, warnings: [] };

  judge.verdicts.clear();
  const warning = `There are too many schedules to try them all: gave up after ${states.toLocaleString('en')} states.`;
  return { ...(await sample(space, judge, seed, DEFAULTS.runs)), warnings: [warning] };
}

async function sample(space: StateSpace, judge: Judge, seed: number, runs: number): Promise<Search> {
  const schedules = new Set<string>();
  const states = new Set([keyOf(space.setting.start)]);
  let failure: Run | undefined;
  for (let number = 0; number < runs && !failure; number++) {
    const run = await walk(space, judge, atRandom(seed, number));
    schedules.add(replayCodeOf(run));
    for (const { to } of run.path) states.add(keyOf(to));
    if (run.problems.length > 0) failure = run;
  }
  return { mode: 'seeded', seed, schedules: schedules.size, states: states.size, run: failure, warnings: [] };
}

async function replay(space: StateSpace, judge: Judge, code: string): Promise<Search> {
  const run = await walk(space, judge, following(turnsIn(code), codeOf));
  const exact = replayCodeOf(run) === code;
  const warnings = exact
    ? []
    : ['The services or the scenario have changed: this is the nearest schedule to the code.'];
  return { mode: 'replay', schedules: 1, states: run.path.length + 1, run, warnings };
}

async function happensAgain(space: StateSpace, { path, problems }: Run): Promise<boolean> {
  const again = await walk(space, new Judge(space), following(turnsOf(path)));
  return again.problems.some(({ name }) => name === problems[0]?.name);
}
