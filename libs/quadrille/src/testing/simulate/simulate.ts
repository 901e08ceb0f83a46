import { listed } from '../../util/wording.js';
import { RunningWorld } from '../kit/running-world.js';
import { keyOf } from '../kit/state.js';
import type { World } from '../kit/world.js';
import { explore } from './explore.js';
import { Judge } from './judge.js';
import { Pulse, type SimulationProgress } from './progress.js';
import { codeOf, replayCodeOf, turnsIn } from './replay-code.js';
import { SimulationFailure, type SimulationReport } from './report.js';
import { assertCount, type Scenario } from './scenario.js';
import { clearScene, setScene, spaceOf } from './setting.js';
import { shrink } from './shrink.js';
import type { Setting, StateSpace } from './state-space.js';
import { storyOf } from './story.js';
import { atRandom, following, type Run, turnsOf, walk } from './walk.js';

const DEFAULTS = { seed: 1, runs: 200, faults: 1, maxStates: 500_000 };

export interface SimulateOptions extends Pick<Scenario, 'runs' | 'faults'> {
  /** Decides the random schedules. Default: 1. */
  readonly seed?: number;
  /** How many states it takes to give up on trying every schedule. Default: 500,000. */
  readonly maxStates?: number;
  /** The code of the one schedule to run, from a failure. */
  readonly replay?: string;
  /** With `false`, every move of every schedule runs on the database, even one that has run from the same data before. */
  readonly cache?: boolean;
  /** With `false`, it also tries the orders and faults that cannot make a difference. `cache: false` implies it. */
  readonly reduce?: boolean;
  /** Called about four times a second. */
  readonly onProgress?: (progress: SimulationProgress) => void;
}

interface Search extends Pick<SimulationReport, 'mode' | 'seed' | 'schedules' | 'states'> {
  /** The one that failed, or was replayed. */
  readonly run?: Run;
  readonly warnings: string[];
}

const UNREPEATABLE =
  'This did not happen again on replay. Does a handler depend on chance, on the real clock, or on something in ' +
  'memory that is not marked as a fake?';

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
    return await new Simulation(world, scenario as Scenario, options).run();
  } finally {
    await clearScene(world.machine.running);
    await world.reset();
  }
}

class Simulation {
  private readonly began = performance.now();
  private readonly cache: boolean;
  private readonly pulse: Pulse;
  private space!: StateSpace;
  private judge!: Judge;
  /** Those of the spaces before this one. */
  private earlierExecutions = 0;

  constructor(
    private readonly world: RunningWorld,
    private readonly scenario: Scenario,
    private readonly options: SimulateOptions,
  ) {
    this.cache = options.replay === undefined && options.cache !== false;
    this.pulse = new Pulse((news) => options.onProgress?.({ scenario: scenario.name, ...news, ...this.counts }));
  }

  private get counts(): Pick<SimulationReport, 'endings' | 'executions' | 'milliseconds'> {
    return {
      endings: this.judge.endings.size,
      executions: this.earlierExecutions + this.space.machine.executions,
      milliseconds: Math.round(performance.now() - this.began),
    };
  }

  async run(): Promise<SimulationReport> {
    const { scenario, options } = this;
    const faults = options.replay === undefined ? (options.faults ?? scenario.faults ?? DEFAULTS.faults) : Infinity;
    const setting = await setScene(this.world, scenario, { faults, reduces: this.cache && options.reduce !== false });

    const { run: found, warnings, ...search } = await this.search(setting);
    const { space, judge, counts } = this;
    const { stalled } = space.overlaps;
    if (stalled.size > 0) warnings.push(stallWarning(stalled));
    let run = found ?? { path: [], problems: judge.unreached() };
    if (found && search.mode !== 'replay') {
      const shortest = await shrink(space, judge, found, this.pulse);
      await this.open(setting, { cache: false });
      const again = await walk(this.space, this.judge, following(turnsOf(shortest.path)));
      if (!again.problems.some(({ name }) => name === shortest.problems[0]?.name)) warnings.push(UNREPEATABLE);
      run = shortest;
    }
    const report: SimulationReport = {
      scenario: scenario.name,
      passed: run.problems.length === 0,
      ...search,
      warnings,
      ...counts,
      ...storyOf(space, run),
      replay: found && replayCodeOf(run),
      milliseconds: this.counts.milliseconds,
    };
    if (!report.passed) throw new SimulationFailure(report, { cause: run.problems[0]?.cause });
    return report;
  }

  private async open(setting: Setting, how: Parameters<typeof spaceOf>[2]): Promise<void> {
    this.earlierExecutions += (this.space as StateSpace | undefined)?.machine.executions ?? 0;
    this.space = await spaceOf(this.world.machine.running, setting, how);
    this.judge = new Judge(this.space);
  }

  private async search(setting: Setting): Promise<Search> {
    const { cache, options, scenario } = this;
    const { replay, seed = DEFAULTS.seed, runs = scenario.runs, maxStates = DEFAULTS.maxStates } = options;
    const isExhaustive = replay === undefined && runs === undefined;
    await this.open(setting, { cache, ignoresEventTimes: isExhaustive && setting.reduces });
    if (this.space.moves(setting.start).length === 0 && !setting.start.broken) {
      throw new Error(`Nothing can happen in "${scenario.name}". Give it an actor, or leave something unsettled.`);
    }
    if (replay !== undefined) return this.replay(replay);
    if (runs !== undefined) return this.sample(seed, runs);

    let exploration = await explore(this.space, this.judge, maxStates, this.pulse);
    if (this.space.machine.hasMissedEventTimes) {
      await this.open(setting, { cache });
      exploration = await explore(this.space, this.judge, maxStates, this.pulse);
    }
    const { complete, failure, states, schedules } = exploration;
    if (complete || failure) return { mode: 'exhaustive', states, schedules, run: failure, warnings: [] };

    await this.open(setting, { cache });
    const warning = `There are too many schedules to try them all: gave up after ${states.toLocaleString('en')} states.`;
    return { ...(await this.sample(seed, DEFAULTS.runs)), warnings: [warning] };
  }

  private async sample(seed: number, total: number): Promise<Search> {
    const { space, judge, pulse } = this;
    const schedules = new Set<string>();
    const states = new Set([keyOf(space.setting.start)]);
    let failure: Run | undefined;
    for (let done = 0; done < total && !failure; done++) {
      if (pulse.isDue) await pulse.beat({ stage: 'seeded', states: states.size, runs: { done, total } });
      const run = await walk(space, judge, atRandom(seed, done));
      schedules.add(replayCodeOf(run));
      for (const { to } of run.path) states.add(keyOf(to));
      if (run.problems.length > 0) failure = run;
    }
    return { mode: 'seeded', seed, schedules: schedules.size, states: states.size, run: failure, warnings: [] };
  }

  private async replay(code: string): Promise<Search> {
    const run = await walk(this.space, this.judge, following(turnsIn(code), codeOf));
    const warnings =
      replayCodeOf(run) === code
        ? []
        : ['The services or the scenario have changed: this is the nearest schedule to the code.'];
    return { mode: 'replay', schedules: 1, states: run.path.length + 1, run, warnings };
  }
}

function stallWarning(services: Iterable<string>): string {
  return (
    `Overlapping transactions were not explored in ${listed(services)}: one handler waited for another outside ` +
    'the database, as for a mutex or for the only connection of a pool.'
  );
}
