import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import { Nemesis, printTally } from '../chaos/nemesis.js';
import { type Fault, planFaults } from '../chaos/plan.js';
import { inParallel } from '../harness/measure.js';
import { settle } from '../mixed/settle.js';
import { figure, runCommand, whole, withStack } from '../traffic/command.js';
import { audit, unfinished } from './audit.js';
import { Customers } from './customers.js';
import { KINDS } from './faults.js';
import { Reader } from './reader.js';
import { type Banks, startBanks } from './system.js';

const WIDTH = 12;
/** After so many faults the transfers rest, and recovery is timed from when the last victim is up again. */
const REST_EVERY = 5;
const RECOVERY_TIMEOUT = 20_000;

interface Options extends Record<'seed' | 'transfers' | 'faults', number> {
  readonly plant?: true;
}

interface Ordeal {
  readonly dealt: Fault[];
  readonly problems: string[];
  /** The most milliseconds that recovery took at any rest. */
  slowest: number;
}

/** Each fault strikes in the midst of its share of the transfers, and may overlap the one before it. */
async function transferUnderFaults(
  banks: Banks,
  customers: Customers,
  { seed, transfers, faults }: Options,
  hasFailed: () => boolean,
): Promise<Ordeal> {
  const began = performance.now();
  const ordeal: Ordeal = { dealt: [], problems: [], slowest: 0 };
  const nemesis = new Nemesis(banks.servers.server, banks.servers, (fault) => {
    ordeal.dealt.push(fault);
    console.error(`${figure((performance.now() - began) / 1000).padStart(5)} s  ${fault.kind}: ${fault.target}`);
  });
  const upAgain = (target: string): Promise<void> => nemesis.sparing([target], () => Promise.resolve());
  const over: Promise<void>[] = [];

  for (const [at, fault] of planFaults(seed, faults, 0, KINDS).entries()) {
    const count = Math.floor(((at + 1) * transfers) / faults) - Math.floor((at * transfers) / faults);
    await Promise.all([...over.slice(0, -1), upAgain(fault.target)]);
    let done = 0;
    await inParallel(WIDTH, count, async () => {
      await customers.transfer();
      if (++done === Math.ceil(count / 3)) over.push(nemesis.run([fault]).then(() => upAgain(fault.target)));
    });
    if ((at + 1) % REST_EVERY !== 0 && at + 1 < faults && !hasFailed()) continue;

    await Promise.all(over);
    const [since, left] = [performance.now(), await recovery(banks, hasFailed)];
    ordeal.slowest = Math.max(ordeal.slowest, performance.now() - since);
    ordeal.problems.push(...left);
    if (left.length > 0 || hasFailed()) break;
  }
  return { ...ordeal, problems: [...ordeal.problems, ...nemesis.failedStarts] };
}

/** Waits until every transaction is over everywhere, and gives what is left if that takes too long. */
async function recovery(banks: Banks, hasFailed: () => boolean): Promise<string[]> {
  for (const until = performance.now() + RECOVERY_TIMEOUT; ; await sleep(50)) {
    const left = await unfinished(banks).catch((error: Error) => [error.message]);
    if (left.length === 0 || hasFailed() || performance.now() > until) return left;
  }
}

async function run(banks: Banks, options: Options): Promise<boolean> {
  const customers = new Customers(banks, options.seed);
  const reader = new Reader(banks);
  const { locking, plain } = reader;
  const isWrong = (): boolean => locking.wrong.length > 0;
  const { dealt, slowest, ...ordeal } = await transferUnderFaults(banks, customers, options, isWrong);
  const unsettled = isWrong() ? [] : await settle(banks.databases, banks.servers.brokers);
  await reader.stop();

  const problems = [
    ...(isWrong() ? [`A reader that locks saw a total of ${locking.wrong[0]}.`] : []),
    ...(locking.reads < dealt.length ? ['Too few reads with locks got through to prove anything.'] : []),
    ...ordeal.problems,
    ...unsettled,
    ...(await audit(banks, customers.answers)),
    ...banks.servers.crashes,
  ];
  const told = (answer: string): string =>
    figure([...customers.answers.values()].filter((one) => one === answer).length);
  printTally(dealt);
  console.log(
    `${told('committed')} transfers committed under ${dealt.length} faults. ${told('aborted')} tries aborted, and ` +
      `${told('unknown')} got no answer.\n` +
      `Recovery committed ${banks.recovered.committed!.size} branches and rolled back ${banks.recovered.aborted!.size}, ` +
      `and was done at most ${figure(slowest / 1000)} s after a fault had ended.\n` +
      `Of ${figure(locking.reads)} reads with locks, ${figure(locking.wrong.length)} had a wrong total. ` +
      `Of ${figure(plain.reads)} without, ${figure(plain.wrong.length)} had.`,
  );
  console.log(problems.slice(0, 10).join('\n') || 'The total is exact, and no branch is left prepared.');
  return problems.length === 0;
}

program
  .name('npm run chaos:atomic --')
  .description('Moves money between Postgres and MySQL in atomic transactions, under faults, and checks the total.')
  .option('--seed <number>', 'of the transfers and the faults', whole(0, 2 ** 31), 1)
  .option('--transfers <count>', 'how many are to commit', whole(500, 100_000), 10_000)
  .option('--faults <count>', 'how many to deal', whole(1, 500), 100)
  .option('--plant', 'plant a fault in recovery, which should fail the run');

await runCommand(program, () => {
  const options = program.opts<Options>();
  return withStack(
    (signal) => startBanks(signal, options.plant === true),
    (banks) => run(banks, options),
  );
});
