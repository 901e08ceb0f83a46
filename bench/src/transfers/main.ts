import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import { Nemesis } from '../chaos/nemesis.js';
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
/** Milliseconds that recovery gets, once the last fault is over and its victim is up. */
const RECOVERY_TIMEOUT = 20_000;

interface Options extends Record<'seed' | 'transfers' | 'faults', number> {
  readonly plant?: true;
}

/** Each fault strikes in the midst of its share of the transfers. The next may come before it is over. */
async function transferUnderFaults(
  { servers }: Banks,
  customers: Customers,
  { seed, transfers, faults }: Options,
  hasFailed: () => boolean,
): Promise<{ dealt: Fault[]; failedStarts: string[] }> {
  const began = performance.now();
  const dealt: Fault[] = [];
  const nemesis = new Nemesis(servers.server, servers, (fault) => {
    dealt.push(fault);
    console.error(`${figure((performance.now() - began) / 1000).padStart(5)} s  ${fault.kind}: ${fault.target}`);
  });
  const over = (...targets: string[]): Promise<void> => nemesis.sparing(targets, () => Promise.resolve());
  const plan = planFaults(seed, faults, 0, KINDS);
  for (const [at, fault] of plan.entries()) {
    if (hasFailed()) break;
    const count = Math.floor(((at + 1) * transfers) / faults) - Math.floor((at * transfers) / faults);
    await over(
      fault.target,
      ...plan
        .slice(0, Math.max(0, at - 1))
        .map(({ target }) => target)
        .slice(-1),
    );
    let done = 0;
    await inParallel(WIDTH, count, async () => {
      await customers.transfer();
      if (++done === Math.ceil(count / 3)) void nemesis.run([fault]);
    });
  }
  await sleep(0); // The last fault is queued after a timer.
  await over(...plan.map(({ target }) => target));
  return { dealt, failedStarts: nemesis.failedStarts };
}

async function run(banks: Banks, options: Options): Promise<boolean> {
  const customers = new Customers(banks, options.seed);
  const reader = new Reader(banks);
  const { locking, plain } = reader;
  const isWrong = (): boolean => locking.wrong.length > 0;
  const { dealt, failedStarts } = await transferUnderFaults(banks, customers, options, isWrong);

  const lifted = performance.now();
  const left = (): Promise<string[]> => unfinished(banks).catch((error: Error) => [error.message]);
  while (!isWrong() && (await left()).length > 0 && performance.now() - lifted < RECOVERY_TIMEOUT) await sleep(50);
  const [took, inDoubt] = [performance.now() - lifted, await left()];
  const unsettled = isWrong() ? [] : await settle(banks.databases, banks.servers.brokers);
  await reader.stop();

  const problems = [
    ...(isWrong() ? [`A reader that locks saw a total of ${locking.wrong[0]}.`] : []),
    ...(locking.reads < dealt.length ? ['Too few reads with locks got through to prove anything.'] : []),
    ...inDoubt,
    ...unsettled,
    ...(await audit(banks, customers.answers)),
    ...failedStarts,
    ...banks.servers.crashes,
  ];
  const told = (answer: string): string =>
    figure([...customers.answers.values()].filter((one) => one === answer).length);
  for (const [kind, ofKind] of Map.groupBy(dealt, ({ kind }) => kind))
    console.log(`${String(ofKind.length).padStart(4)}  ${kind}`);
  console.log(
    `${told('committed')} transfers committed under ${dealt.length} faults. ${told('aborted')} tries aborted, and ` +
      `${told('unknown')} got no answer.\n` +
      `Recovery committed ${banks.recovered.committed!.size} branches and rolled back ${banks.recovered.aborted!.size}, ` +
      `and was given ${figure(took / 1000)} s after the last fault.\n` +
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
