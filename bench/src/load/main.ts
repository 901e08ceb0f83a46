// `npm run load`. Exits with 1 when the audit is not clean, or an order is lost, stuck, or answered with another error than 503.
import { Argument, Command, Option } from 'commander';
import { type Build, buildCommit, type Postgres, readStackInfo, type Server, type Stack, startStack } from '#stack';
import { Meters } from '../harness/counts.js';
import { now } from '../harness/measure.js';
import { printStatements, TRACK_STATEMENTS } from '../harness/statements.js';
import { figure, runCommand, whole, withStack } from '../traffic/command.js';
import { PLENTY, TRAFFIC_SETTINGS } from '../traffic/market.js';
import { describeComparison, describeTrial } from './report.js';
import { isSound, runTrial, type TrialOptions, type TrialResult } from './trial.js';

const SCENARIOS = ['spread', 'flash'];
/** No request waits for these, so none should fail. */
const KILLABLE = ['inventory', 'payment', 'relay', 'kafka'];
const MAX_ORDERS = 1_000_000;

interface Options extends TrialOptions {
  readonly stack?: string;
  readonly against?: string;
  readonly runs: number;
  readonly kill?: string;
  readonly kills: number;
  readonly json?: boolean;
}

const command = new Command('npm run load --')
  .description('Places orders through the gateway at a fixed rate, times their payment, and audits the books.')
  .addArgument(
    new Argument('[scenarios...]', 'spread over many products, or a flash sale of one; by default both').choices(
      SCENARIOS,
    ),
  )
  .option('--rate <orders>', 'a second, whatever the answers', whole(1, 5000), 20)
  .option('--duration <seconds>', 'of each scenario', whole(1, 3600), 30)
  .option('--warm-up <seconds>', 'of orders that are not counted', whole(0, 600), 60)
  .option('--products <count>', 'that spread orders choose from', whole(1, 10_000), 200)
  .option('--stock <units>', "of the flash sale's product", whole(0, PLENTY), PLENTY)
  .option('--wait', "time orders at the client with Prefer: wait, not by the order's history")
  .option('--stack <folder>', "a running stack's data folder, which keeps the orders; by default it starts its own")
  .addOption(new Option('--against <commit>', 'measure this commit too, in turn, and compare').conflicts('stack'))
  .option('--runs <count>', 'with --against: how often each is measured', whole(1, 20), 1)
  .addOption(
    new Option('--kill <process>', 'in each scenario, and time the catching up').choices(KILLABLE).conflicts('stack'),
  )
  .option('--kills <count>', 'with --kill: how often in a row, each time as soon as it is ready', whole(1, 20), 1)
  .option('--json', 'print one line of JSON for each trial');

await runCommand(command, async () => {
  const options = command.opts<Options>();
  if (options.rate * Math.max(options.duration, options.warmUp) > MAX_ORDERS) {
    throw new Error(`That is more than ${figure(MAX_ORDERS)} orders. Lower --rate or --duration.`);
  }
  const scenarios = SCENARIOS.filter((name) => command.args.length === 0 || command.args.includes(name));
  if (options.against !== undefined) return compare(await buildCommit(options.against), scenarios, options);
  const result = await (options.stack === undefined
    ? onOwnStack(scenarios, options)
    : runTrial({ info: readStackInfo(options.stack) }, scenarios, options));
  print(result, options);
  return isSound(result);
});

/** One stack at a time, since an idle one takes CPU too. They go first by turns, so that a drifting host favours neither. */
async function compare(other: Build, scenarios: string[], options: Options): Promise<boolean> {
  const [ours, theirs]: [TrialResult[], TrialResult[]] = [[], []];
  for (let run = 0; run < options.runs; run++) {
    for (const build of run % 2 === 0 ? [undefined, other] : [other, undefined]) {
      const result = await onOwnStack(scenarios, options, build);
      if (!options.json) console.log(`\n${build ? `Commit ${build.commit}` : 'The current build'}`);
      print(result, options, build);
      (build ? theirs : ours).push(result);
    }
  }
  if (!options.json) console.log(describeComparison(ours, other.commit, theirs));
  return [...ours, ...theirs].every(isSound);
}

async function onOwnStack(scenarios: string[], options: Options, build?: Build): Promise<TrialResult> {
  const meters = new Meters();
  const start = (signal: AbortSignal): Promise<Stack> => {
    console.error(build ? `Starting a stack of commit ${build.commit}` : 'Starting a stack');
    return startStack({
      settings: TRAFFIC_SETTINGS,
      kafka: { jvmOptions: [] },
      postgres: { settings: process.env.BENCH_PROFILE ? TRACK_STATEMENTS : {} },
      adjust: (name, env) => ({ ...env, ...meters.environment(name) }),
      build,
      signal,
    });
  };
  const use = async (stack: Stack): Promise<TrialResult> => {
    const { kill, kills } = options;
    const fault = kill === undefined ? undefined : (): Promise<number> => killRepeatedly(stack.server(kill), kills);
    const result = await runTrial({ info: stack.info, meters, fault }, scenarios, options);
    if (process.env.BENCH_PROFILE) await printStatements((stack.server('postgres') as Postgres).url);
    return result;
  };
  return withStack(start, use).finally(() => meters.close());
}

/** Resolves to the time of the last kill, once the process is ready again. */
async function killRepeatedly(server: Server, times: number): Promise<number> {
  const killedAt = now();
  await server.kill();
  await server.start();
  return times > 1 ? killRepeatedly(server, times - 1) : killedAt;
}

function print(result: TrialResult, { json, rate, duration }: Options, build?: Build): void {
  const { scenarios, audit } = result;
  console.log(
    json ? JSON.stringify({ commit: build?.commit, rate, duration, ...scenarios, audit }) : describeTrial(result),
  );
}
