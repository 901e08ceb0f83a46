import { Machine } from './machine.js';
import { START_TIME } from './parts/service-database.js';
import { RunningSystem } from './running-system.js';
import { RunningWorld } from './running-world.js';
import type { SystemDefinition } from './system.js';
import type { World } from './world.js';

export async function startWorld(system: SystemDefinition): Promise<World> {
  const running = await RunningSystem.open(system);
  const machine = new Machine(running, { cache: false, simulates: false });
  const lists = { events: [], unpublished: [], pending: [], delivered: [], calls: [], accepted: [] };
  try {
    // As a service does when it starts, which is where its first period begins.
    for (const { recurring, control } of running.services) for (const step of recurring) await control.recur(step);
    const initial = await machine.capture(
      { ...lists, now: START_TIME, serving: running.services, snapshots: new Map(), periods: {}, acted: {}, faults: 0 },
      'start',
      running.parts,
    );
    return new RunningWorld(machine, initial);
  } catch (error) {
    await running.close();
    throw error;
  }
}
