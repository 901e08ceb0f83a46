import { isDeepStrictEqual } from 'node:util';
import { counted, listed } from '../../util/wording.js';
import type { Choreography } from '../manifest/choreography.js';
import { Graph, unique } from '../manifest/graph.js';
import { changedContexts } from './context.js';
import { deployOrder } from './deploy-order.js';
import { ACCEPT, type Finding, withoutRepeats } from './finding.js';
import { misreadings, schemaFaults } from './forms.js';
import { endangeredSagas } from './in-flight.js';
import { behaviourOf, type Form, type Release, type Snapshot, snapshotOf } from './snapshot.js';
import { type Use, usesOf } from './uses.js';

const UPDATE = 'Run "quadrille check --update-snapshot", and commit the file.';

/** What would break if this choreography were deployed over the one in the snapshot. */
export function breakingChanges(deployed: Snapshot, choreography: Choreography): Finding[] {
  const uses = usesOf(choreography);
  const ofEvents = deployed.events.flatMap(({ id, forms }) => [
    ...brokenConsumers(forms, uses.get(id) ?? [], deployed.format !== 1),
    ...strandedEvents(id, forms, uses.get(id) ?? []),
  ]);
  if (deployed.format === 1) return withoutRepeats(ofEvents);
  return [
    ...withoutRepeats(ofEvents),
    ...endangeredSagas(deployed, snapshotOf(choreography)),
    ...changedContexts(deployed, choreography, new Graph(choreography)),
    ...deployOrder(deployed, choreography).findings,
  ];
}

/** New events meet the old code, which runs until the last replica of the last service is replaced. */
function* brokenConsumers(old: readonly Form[], uses: readonly Use[], canOrder: boolean): Generator<Finding> {
  for (const use of uses.filter(({ sender }) => sender !== undefined)) {
    const faults = unique(
      old.filter((form) => form.read && !(canOrder && isPlanned(use, form))).flatMap((reader) => faultsOf(use, reader)),
    );
    if (faults.length === 0) continue;
    yield {
      rule: 'breaks-consumers',
      service: use.service,
      handler: use.sender,
      event: use.type,
      problem: `Deployed consumers could not take ${use.type} as it is now sent: ${faults.join('; ')}.`,
      mend:
        `Keep to what they accept, or list their schema in "previous". Or add a new event type, keep their handlers of this one, and deploy them before ` +
        `its sender: they pass over a type that they do not handle yet, for good. ` +
        `If they will be upgraded before any such event is sent, ${ACCEPT}.`,
    };
  }
}

/** A new version that lists the old, or a new codec, is safe once the readers have it. `deployOrder` puts them first. */
function isPlanned(sender: Use, old: Form): boolean {
  const listsOld = schemaFaults(old, { schema: false, previous: sender.previous }).length === 0;
  return sender.topic === old.topic && (listsOld || schemaFaults(sender, old).length === 0);
}

/** Old events meet the new code, for as long as a topic or a table of scheduled events keeps them. */
function* strandedEvents(id: string, old: readonly Form[], uses: readonly Use[]): Generator<Finding> {
  // An earlier version stays stored for as long as it is listed.
  const written = old
    .filter(({ sent }) => sent)
    .flatMap((form) => [form, ...(form.previous ?? []).map((schema) => ({ ...form, schema }))]);
  const [type = id, owner] = id.split('/').reverse();
  const stored = `${type} events already ${owner === undefined ? 'in Kafka' : 'scheduled'}`;
  const readers = uses.filter(({ reader }) => reader !== undefined);

  if (readers.length === 0 && written.length > 0 && old.some(({ read }) => read)) {
    yield {
      rule: 'breaks-stored-events',
      service: owner ?? uses[0]?.service,
      event: type,
      problem: `Nothing handles ${type} any more, so ${stored} would never take effect.`,
      mend: `Keep its handler until none is left, then ${ACCEPT}.`,
    };
  }
  for (const use of readers) {
    const faults = unique(written.flatMap((writer) => faultsOf(writer, use)));
    if (faults.length === 0) continue;
    yield {
      rule: 'breaks-stored-events',
      service: use.service,
      handler: use.reader,
      event: type,
      problem: `It could not take ${stored}: ${faults.join('; ')}.`,
      mend: `Keep accepting the old form: list it in "previous", or give a new field a default. If no such event is left, ${ACCEPT}.`,
    };
  }
}

function faultsOf(writer: Form | Use, reader: Form | Use): string[] {
  if (writer.topic === reader.topic) return misreadings(writer, reader);
  return [`it is written to the topic ${writer.topic} and read from ${reader.topic}`];
}

/** A harmless change has to be recorded too, or a later change to the same field would be compared with nothing. */
export function staleness(deployed: Snapshot | undefined, choreography: Choreography, file: string): Finding[] {
  if (!deployed) {
    return [{ rule: 'stale-snapshot', problem: `There is no ${file} to compare event schemas with.`, mend: UPDATE }];
  }
  const current = snapshotOf(choreography);
  const events = differences(formsOf(deployed), formsOf(current));
  const changed = [
    ...(events.length > 5 ? [counted(events.length, 'event')] : events),
    ...(deployed.format === 1 ? [] : differences(outlineOf(deployed), outlineOf(current))),
  ];
  if (changed.length === 0) return [];
  return [{ rule: 'stale-snapshot', problem: `${file} lacks harmless changes to ${listed(changed)}.`, mend: UPDATE }];
}

function formsOf({ events }: Snapshot): Map<string, unknown> {
  return new Map(events.map(({ id, forms }) => [id, new Set(forms)]));
}

function outlineOf({ sagas, services }: Release): Map<string, unknown> {
  return new Map<string, unknown>([
    ...sagas.map((saga) => [`the saga ${saga.name}`, saga] as const),
    ...services.map(
      ({ name, sagas, context, handlers }) =>
        [`the service ${name}`, [sagas, context, handlers.map(behaviourOf)]] as const,
    ),
  ]);
}

function differences(before: ReadonlyMap<string, unknown>, now: ReadonlyMap<string, unknown>): string[] {
  return unique([...before.keys(), ...now.keys()]).filter((key) => !isDeepStrictEqual(before.get(key), now.get(key)));
}
