// Finds the sagas and handlers that a request names.
import { MAX_KEY_BYTES } from '../../model/events/json.js';
import { isStorable } from '../../util/text.js';
import { counted, listed } from '../../util/wording.js';
import { RepairError } from '../admin/repair-error.js';
import { kafkaOf } from '../admin/system.js';
import { verifyConfiguration } from '../admin/verify.js';
import { readHistories } from '../history/histories.js';
import type { RecordedEvent } from '../history/record.js';
import { readTimelines, type Timeline } from '../history/timeline.js';
import type { Choreography, HandlerNode } from '../manifest/choreography.js';
import { unique } from '../manifest/graph.js';
import type { Draft, Planning } from './plan.js';

const MAX_SAGAS = 10_000;
export const UNKNOWN_SAGA = 'No event or job has this key. Give the whole id.';

export function sagaIdsOf({ sagaIds }: { readonly sagaIds: readonly string[] }): string[] {
  const ids = unique(sagaIds);
  if (ids.length === 0) throw new RepairError('Say which sagas, by their ids.');
  if (ids.length > MAX_SAGAS) {
    throw new RepairError(`One repair takes up to ${counted(MAX_SAGAS, 'saga')}, and this names ${ids.length}.`);
  }
  if (ids.every((id) => isStorable(id, MAX_KEY_BYTES))) return ids;
  throw new RepairError(`A saga's id must be text of 1 to ${MAX_KEY_BYTES} bytes, with no U+0000.`);
}

export function choreographyOf({ choreography }: Planning): Choreography {
  if (choreography) return choreography;
  throw new TypeError('This repair needs the "choreography" option: joinManifests(await loadManifests(config)).');
}

/** With their payloads. What could not be read is in each one's `errors`. */
export async function timelinesOf(planning: Planning, sagaIds: readonly string[]): Promise<Timeline[]> {
  const { system, hidden, stuckAfter, events } = planning;
  const choreography = choreographyOf(planning);
  const found = await (events?.(sagaIds) ?? fromKafka(planning, sagaIds));
  const histories = new Map(sagaIds.map((id) => [id, found.get(id) ?? []]));
  return readTimelines(system, histories, { choreography, hidden, stuckAfter });
}

/** Another system's topics may well have the same keys. */
async function fromKafka(planning: Planning, sagaIds: readonly string[]): Promise<Map<string, RecordedEvent[]>> {
  const { system, hidden } = planning;
  const [mismatch] = (await verifyConfiguration(system)).errors;
  if (mismatch) throw new Error(mismatch);
  const source = { kafka: kafkaOf(system), choreography: choreographyOf(planning), hidden, codecs: system.codecs };
  return readHistories(source, { sagaIds });
}

export function isUnknown({ entries, jobs, unpublished, repairs }: Timeline): boolean {
  return entries.length + jobs.length + unpublished.length + repairs.length === 0;
}

/** The declarations of one method of one service, among `offered`. `what` names those in the plural. */
export function handlersNamed(
  { system }: Planning,
  name: string,
  offered: readonly HandlerNode[],
  what: string,
): [HandlerNode, ...HandlerNode[]] {
  const fullName = (one: HandlerNode): string => `${one.service}:${one.name}`;
  const found = offered.filter((one) => [one.name, fullName(one)].includes(name.trim()));
  const [first, ...others] = found;
  if (!first) {
    const choice = offered.length > 0 ? `: ${listed(offered.map((one) => one.name))}` : ', of which there are none';
    throw new RepairError(`${JSON.stringify(name)} is not among the ${what}${choice}.`);
  }
  if (others.some(({ service }) => service !== first.service)) {
    throw new RepairError(`Several services have ${name}. Say ${listed(found.map(fullName), 'or')}.`);
  }
  if (!system.services.includes(first.service)) {
    throw new RepairError(`${name} is in ${first.service}, which has no "database" in the configuration.`);
  }
  return [first, ...others];
}

/** Sorts sagas into those that `choose` finds something for, and those for which it gives a reason not to. */
export function sift<Saga extends { readonly id: string }, Chosen extends object>(
  sagas: readonly Saga[],
  choose: (saga: Saga) => Chosen | string,
): { chosen: Chosen[]; skipped: NonNullable<Draft['skipped']> } {
  const [chosen, skipped]: [Chosen[], { id: string; reason: string }[]] = [[], []];
  for (const saga of sagas) {
    const choice = choose(saga);
    if (typeof choice === 'string') skipped.push({ id: saga.id, reason: choice });
    else chosen.push(choice);
  }
  return { chosen, skipped };
}

/** Where a repair of a whole saga is recorded: with the service that began it, or else with the first that can. */
export function homeOf({ system: { services } }: Planning, { entries }: Timeline): string {
  return entries.map(({ event }) => event.source).find((source) => services.includes(source)) ?? services[0]!;
}
