import { program } from 'commander';
import { Nemesis, printTally } from '../chaos/nemesis.js';
import { planFaults } from '../chaos/plan.js';
import { figure, runCommand, whole, withStack } from '../traffic/command.js';
import { audit } from './audit.js';
import { KINDS } from './faults.js';
import { placeOrders, planOrders, setLimits } from './orders.js';
import { settle } from './settle.js';
import { type MixedSystem, startMixedSystem } from './system.js';

type Options = Record<'seed' | 'orders' | 'faults' | 'duration', number>;

async function run(system: MixedSystem, { seed, orders: count, faults, duration }: Options): Promise<boolean> {
  const { servers } = system;
  const orders = planOrders(seed, count);
  await setLimits(system, orders);
  const began = performance.now();
  const seconds = (since = began): string => figure((performance.now() - since) / 1000);
  const nemesis = new Nemesis(servers.server, servers, ({ kind, target }) =>
    console.error(`${seconds().padStart(5)} s  ${kind}: ${target}`),
  );
  const plan = planFaults(seed, faults, 1000 * duration, KINDS);
  const [dealt] = await Promise.all([nemesis.run(plan), placeOrders(system, orders, 1000 * duration)]);
  const lifted = performance.now();
  const unsettled = await settle(system.databases, servers.brokers);
  const took = seconds(lifted);

  const { approved, rejected, released, customers, violations } = await audit(system, orders);
  // An audit that misses one unit of credit would prove nothing.
  await system.mysql.query('UPDATE customers SET used = used + 1 LIMIT 1');
  const isBlind = violations.length === 0 && (await audit(system, orders)).violations.length === 0;

  const problems = [
    ...unsettled,
    ...violations,
    ...nemesis.failedStarts,
    ...servers.crashes,
    ...(isBlind ? ['The audit missed a wrong total.'] : []),
  ];
  printTally(dealt);
  console.log(
    `${figure(count)} orders under ${dealt.length} faults: ${figure(approved)} approved and ${figure(rejected)} rejected, ` +
      `${figure(released)} of those after their credit was reserved. It settled ${took} s after the last fault.`,
  );
  console.log(problems.slice(0, 30).join('\n') || `The credit of all ${customers} customers is exact.`);
  return problems.length === 0;
}

program
  .name('npm run chaos:mysql --')
  .description('Runs examples/credit-limit under faults, with its customers on MySQL, and checks every credit total.')
  .option('--seed <number>', 'of the orders and the faults', whole(0, 2 ** 31), 1)
  .option('--orders <count>', 'how many to place', whole(1, 50_000), 5000)
  .option('--faults <count>', 'how many to deal', whole(0, 500), 50)
  .option('--duration <seconds>', 'over which both are spread', whole(1, 3600), 300);

await runCommand(program, () => withStack(startMixedSystem, (system) => run(system, program.opts<Options>())));
