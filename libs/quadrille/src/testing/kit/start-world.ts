import { Machine } from './machine.js';
import { START_TIME } from './parts/service-database.js';
import { RunningSystem } from './running-system.js';
import { RunningWorld } from './running-world.js';
import type { SystemDefinition } from './system.js';
import type { World } from './world.js';

export async function startWorld(system: SystemDefinition): Promise<World> {
  const running = await RunningSystem.open(system);
  const machine = new Machine(running, { cache: false, slowRelays: false });
  const lists = { events: [], unpublished: [], pending: [], delivered: [], calls: [] };
  try {
    const initial = await machine.capture(
      { ...lists, now: START_TIME, snapshots: new Map(), acted: {}, faults: 0 },
      'start',
    );
    return new RunningWorld(machine, initial);
  } catch (error) {
    await running.close();
    throw error;
  }
}
