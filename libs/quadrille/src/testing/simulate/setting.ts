import { listed } from '../../util/wording.js';
import { Machine } from '../kit/machine.js';
import type { RunningSystem } from '../kit/running-system.js';
import type { RunningWorld } from '../kit/running-world.js';
import { Update } from '../kit/update.js';
import { withBacklog } from './rollout.js';
import type { Scenario } from './scenario.js';
import { type Setting, StateSpace } from './state-space.js';

/** Runs a scenario's `given`, and starts the versions that it brings. */
export async function setScene(
  world: RunningWorld,
  scenario: Scenario,
  limits: Pick<Setting, 'faults' | 'reduces'>,
): Promise<Setting> {
  const { running } = world.machine;
  const given = await scenario.given?.(world);
  let start = await world.capture();
  const updates: Update[] = [];
  for (const [name, definition] of Object.entries(scenario.update ?? {})) {
    const before = running.services.find((service) => service.name === name);
    if (!before) {
      const known = listed(running.services.map((service) => service.name));
      throw new Error(`"${scenario.name}" updates ${name}, which is no service of the system. Those are ${known}.`);
    }
    updates.push(await Update.prepare(running, before, definition));
  }
  const machine = machineOf(running, updates, false);
  // The outside world is put back as the scene left it, whatever the other versions did to it as they started.
  start = await machine.capture(
    start,
    'update',
    updates.flatMap(({ newFakes }) => newFakes),
  );
  await machine.capture(start, 'update');
  for (const update of updates) start = withBacklog(start, update, machine.network, world.settled);
  assertMayGiveUp(scenario, machine);
  return { ...limits, scenario, given, start: { ...start, delivered: [] }, updates };
}

/** Only one is in use at a time. */
export async function spaceOf(
  running: RunningSystem,
  setting: Setting,
  { cache, ignoresEventTimes = false }: { cache: boolean; ignoresEventTimes?: boolean },
): Promise<StateSpace> {
  Object.assign(running, { ignoresEventTimes, readEventTime: false, mayGiveUp: setting.scenario.mayGiveUp ?? [] });
  const machine = machineOf(running, setting.updates, cache);
  // Saved again, so that its snapshots have the ids that this machine would give them.
  await machine.load(setting.start);
  return new StateSpace(machine, { ...setting, start: await machine.capture(setting.start, 'start') });
}

/** Leaves the system as a plain world needs it. */
export async function clearScene(running: RunningSystem): Promise<void> {
  Object.assign(running, { ignoresEventTimes: false, mayGiveUp: [] });
  await running.closeUpdates();
}

function machineOf(running: RunningSystem, updates: readonly Update[], cache: boolean): Machine {
  return new Machine(running, { cache, simulates: true, updates: updates.map(({ next }) => next) });
}

function assertMayGiveUp({ name, mayGiveUp = [] }: Scenario, { running, options }: Machine): void {
  const handlers = [...running.services, ...(options.updates ?? [])]
    .flatMap(({ registry }) => registry.declarations)
    .flatMap(({ kind, handler }) => (kind === 'action' || kind === 'subscription' ? [] : handler));
  const unknown = mayGiveUp.find((handler) => !handlers.includes(handler));
  if (unknown === undefined) return;
  throw new Error(
    `"${name}" lets ${unknown} give up, which is no step, compensation or task. Those are ${listed(handlers)}.`,
  );
}
