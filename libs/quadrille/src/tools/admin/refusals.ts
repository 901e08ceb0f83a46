import type { RefusedEvent } from '../../model/admin-records.js';
import type { Operator } from '../../model/repairs/records.js';
import { ofService, splitId } from './ids.js';
import { newRepair } from './operator.js';
import { inDatabase, inDatabases, type System } from './system.js';

export async function listRefusedEvents(
  system: System,
  { service: only }: { readonly service?: string } = {},
): Promise<RefusedEvent[]> {
  const found = await inDatabases(
    system,
    async ({ service, store }) => (await store.listRefusedEvents()).map((event) => ofService(service, event)),
    only === undefined ? undefined : [only],
  );
  return found.flat();
}

/** With its JSON. Undefined when it is not refused, or no longer. */
export async function readRefusedEvent(
  system: System,
  id: string,
): Promise<(RefusedEvent & { payload: string }) | undefined> {
  const [service, eventId] = parse(id);
  const event = await inDatabase(system, service, ({ store }) => store.readRefusedEvent(eventId));
  return event && ofService(service, event);
}

/** Drops the event for good, so that the later ones of its key are published. Resolves to whether it was refused. */
export async function discardRefusedEvent(system: System, id: string, by?: Operator): Promise<boolean> {
  const [service, eventId] = parse(id);
  const repair = newRepair('discard-refused', by);
  return inDatabase(system, service, ({ repairs }) => repairs.discardRefusedEvent(eventId, repair));
}

function parse(id: string): [service: string, eventId: string] {
  return splitId(id, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, 'order:01890a5d-ac96-774b-bcce-b302099a8057');
}
