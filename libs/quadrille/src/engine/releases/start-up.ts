import { consumerGroupsOf, lastingGroups } from '../../model/consumer-groups.js';
import { emitsOf } from '../../model/handlers/registry.js';
import { compensatedBy, routesOf } from '../../model/releases/routes.js';
import type { Settings } from '../../model/settings.js';
import type { Broker } from '../../ports/broker.js';
import { backoff, OUTAGE_BACKOFF, pause } from '../../util/waiting.js';
import type { Warnings } from '../../util/warnings.js';
import { counted } from '../../util/wording.js';
import type { Runtime } from '../runtime.js';

type Service = Pick<Runtime, 'settings' | 'registry' | 'store' | 'logger'>;

/**
 * Records what the service reads and who publishes for it, for the operating commands. Kafka cannot tell them: it knows
 * nothing of a group that has yet to connect, and still lists one whose subscription is long gone. Resolves to the steps
 * that may have run for a saga with no trace left.
 */
export async function register(
  { settings, registry, store, logger }: Service,
  warnings: Warnings,
): Promise<ReadonlySet<string>> {
  const { service: name, relay, kafka } = settings;
  const groups = lastingGroups(consumerGroupsOf(registry));
  const steps = [...registry.reactions.values()].flatMap(({ step, event }) => (step ? event : []));
  const { gaps, upgraded } = await store.services.register(
    { name, relay, groups, prefix: kafka.prefix ?? '', steps },
    (known) => assertOwner(settings, known, warnings),
  );
  if (upgraded) {
    logger.warn(
      `${name} last ran on Quadrille's first release, whose replicas pass over events that only a newer release handles. ` +
        'If this release adds a handler, stop those replicas now.',
    );
  }
  return gaps;
}

/** Refuses a service that could not read or publish one of its events. */
export function assertCodecs({ settings: { service, codecs, relay }, registry }: Service): void {
  const uses = [
    ...registry.eventsRead.map((event) => [event, 'reads', 'decode'] as const),
    ...(relay === 'worker' ? [] : registry.declarations.flatMap(emitsOf)).map(
      (event) => [event, 'emits', 'encode'] as const,
    ),
  ];
  for (const [{ type, contentType }, verb, way] of uses) {
    if (contentType === undefined) continue;
    const what = `${service} ${verb} ${type} as ${contentType}`;
    if (way === 'encode' && relay === 'debezium') {
      throw new Error(`${what}, and Debezium would publish it as JSON. Set "relay" to "embedded" or "worker".`);
    }
    if (typeof codecs[contentType]?.[way] === 'function') continue;
    throw new Error(
      `${what}, and has no codec for that. Give QuadrilleModule codecs: { '${contentType}': { ${way} } }.`,
    );
  }
}

/** Refuses a schema that is another service's: each would take the other's events for repeats, and run its jobs. */
function assertOwner(
  { service, schema }: Settings,
  known: readonly { name: string; running: boolean }[],
  warnings: Warnings,
): void {
  const other = known.find(({ name }) => name !== service);
  if (!other) return;
  const advice =
    `Give ${service} a database of its own, or another "schema". If ${other.name} is only its former name, stop that, ` +
    `and run: DELETE FROM "${schema}".services WHERE name = '${other.name}' (on MySQL the table is ${schema}_services)`;
  // The first release let a second name register, and that may have been no more than a renaming.
  if (other.running || !known.some(({ name }) => name === service)) {
    throw new Error(
      `${service} cannot use the schema "${schema}" of this database: it belongs to ${other.name}. ${advice}`,
    );
  }
  warnings.once(
    'owner',
    `${other.name} has also used the schema "${schema}". If both run, each loses events. ${advice}`,
  );
}

/** Adds the Kafka cluster's id to the registration. A service starts without Kafka, so this keeps trying until it can. */
export async function registerCluster(
  { settings, store }: Service,
  broker: Broker,
  stopping: AbortSignal,
): Promise<void> {
  for (let failures = 1; !stopping.aborted; failures++) {
    try {
      return await store.services.recordCluster(settings.service, await broker.clusterId(stopping));
    } catch {
      // The consumers and the health check report an outage.
      await pause(backoff(failures, OUTAGE_BACKOFF), stopping);
    }
  }
}

/** Says which recent sagas have a step that an earlier release would undo, and this one cannot. */
export async function warnOfLostCompensations(
  { settings, registry, store }: Service,
  warnings: Warnings,
): Promise<void> {
  const lost = await store.services.uncompensatedSteps(compensatedBy(routesOf(registry)), settings.dedupeWindow);
  for (const { step, sagas, example } of lost) {
    warnings.once(
      `uncompensated ${step}`,
      `This release of ${settings.service} has no compensation for ${step}, whose step took effect in ` +
        `${counted(sagas, 'saga')} not seen to end, such as ${example}. If one fails, that step is not undone.`,
    );
  }
}
