import type { Registration } from '../../model/registration.js';
import type { Inventory } from '../../ports/broker.js';
import { describe } from '../../util/errors.js';
import { listed } from '../../util/wording.js';
import { withBroker } from './broker.js';
import { inReachableDatabases, kafkaOf, lagOf, type System } from './system.js';

/** The console and `trace` read in groups whose names start so. */
const TOOLS = ['quadrille-console', 'quadrille-scan'];

export type RegisteredService = Registration & { readonly service: string };

/** A reason to think that a service does not use the configuration's Kafka. */
export interface Mismatch {
  readonly service: string;
  readonly message: string;
  /** It may only be that the service is starting, and has yet to create its topics. */
  readonly transient?: boolean;
}

export interface Verification {
  /** Why the configuration's Kafka is not, or cannot be shown to be, the one that a service uses. */
  readonly errors: readonly string[];
  /** What may be wrong, or is left out. */
  readonly warnings: readonly string[];
}

/** Compares the configuration with what the services have recorded. It passes over a database that cannot be read. */
export async function verifyConfiguration(system: System): Promise<Verification> {
  const { found } = await inReachableDatabases(system, async ({ service, store }) => ({
    service,
    ...(await store.registration(service)),
  }));
  try {
    const { mismatches, warnings } = await verify(system, found);
    return { errors: mismatches.map(({ message }) => message), warnings };
  } catch (error) {
    return { errors: [describe(error)], warnings: [] };
  }
}

/** In the wrong Kafka every group seems to have caught up, so nothing that is read there counts until this has passed. */
export async function verify(
  system: System,
  services: readonly RegisteredService[],
): Promise<{ mismatches: Mismatch[]; warnings: string[] }> {
  const kafka = kafkaOf(system);
  const inventory = await withBroker(kafka, (broker) => broker.inventory());
  const mismatches: Mismatch[] = [];
  const warnings: string[] = [];
  for (const registered of services) {
    const { mismatch, warning } = await compare(system, registered, inventory);
    if (mismatch) mismatches.push({ service: registered.service, ...mismatch });
    if (warning) warnings.push(warning);
  }
  if (mismatches.length === 0) warnings.push(...(await otherReaders(system, services, inventory)));
  return { mismatches, warnings };
}

export function prefixMismatch(system: System, { service, prefix: recorded }: RegisteredService): string | undefined {
  const { prefix = '' } = kafkaOf(system);
  if (recorded === null || recorded === prefix) return undefined;
  return (
    `${service} last started with ${describePrefix(recorded)}, and the configuration has ${describePrefix(prefix)}. ` +
    `Set "kafka.prefix" to ${JSON.stringify(recorded)}, or start ${service} if it has moved.`
  );
}

async function compare(
  system: System,
  registered: RegisteredService,
  inventory: Inventory,
): Promise<{ mismatch?: Omit<Mismatch, 'service'>; warning?: string }> {
  const { service, groups } = registered;
  const { prefix = '', brokers } = kafkaOf(system);
  const wrongPrefix = prefixMismatch(system, registered);
  if (wrongPrefix) return { mismatch: { message: wrongPrefix } };

  const cluster = groups.find((group) => group.cluster)?.cluster;
  if (cluster && cluster !== inventory.clusterId) {
    const message =
      `${service} reads from the Kafka cluster ${cluster}, and ${brokers.join(', ')} is ${inventory.clusterId}. ` +
      `Correct "kafka.brokers", or start ${service} again if it has moved.`;
    return { mismatch: { message } };
  }
  if (groups.length === 0 || (cluster && registered.prefix !== null)) return {};

  // What the service has not recorded can only be told from the traces that it leaves in Kafka.
  const topics = groups.flatMap((group) => group.topics.map((topic) => prefix + topic));
  if (!topics.some((topic) => inventory.topics.has(topic))) {
    const message =
      `Kafka at ${brokers.join(', ')} has none of the topics that ${service} reads (${listed(topics)}). ` +
      `Check "kafka.brokers" and "kafka.prefix", or start ${service} if it has never reached this Kafka.`;
    return { mismatch: { message, transient: true } };
  }
  if (registered.prefix !== null) return {};

  const candidates = prefixesOf(registered, inventory);
  const others = candidates.filter((candidate) => candidate !== prefix);
  if (others.length === 0) return {};
  const doubt = `${service} has not recorded its Kafka prefix, and Kafka has its groups with ${listedBriefly(others.map(describePrefix))}`;
  if (candidates.includes(prefix) || (await lagOf(system, groups)).some(({ end }) => end > 0)) {
    return { warning: `${doubt} too. Check "kafka.prefix", or restart ${service} on this version of Quadrille.` };
  }
  return {
    mismatch: { message: `${doubt}, but not with ${describePrefix(prefix)}. Check "kafka.prefix".`, transient: true },
  };
}

/** The prefixes with which Kafka has both a group of this service and a topic that the group reads. */
function prefixesOf({ groups }: RegisteredService, inventory: Inventory): string[] {
  const prefixes = groups.flatMap(({ name, topics }) =>
    [...inventory.groups]
      .filter((group) => group.endsWith(name))
      .map((group) => group.slice(0, -name.length))
      .filter((prefix) => topics.some((topic) => inventory.topics.has(prefix + topic))),
  );
  return [...new Set(prefixes)];
}

/** A group that is no known service's may be that of a service which the configuration leaves out. */
async function otherReaders(
  system: System,
  services: readonly RegisteredService[],
  inventory: Inventory,
): Promise<string[]> {
  const kafka = kafkaOf(system);
  const { prefix = '' } = kafka;
  const owners = [...system.services, ...TOOLS].map((name) => prefix + name);
  let unknown = [...inventory.groups].filter(
    (group) => group.startsWith(prefix) && !owners.some((owner) => group === owner || group.startsWith(`${owner}.`)),
  );
  if (prefix === '' && unknown.length > 0) {
    // With no prefix, only its topics tell whether a group has anything to do with these services.
    const ours = new Set(services.flatMap(({ groups }) => groups.flatMap(({ topics }) => topics)));
    const committed = await withBroker(kafka, (broker) => broker.committedTopics(unknown));
    unknown = unknown.filter((group) => committed.get(group)?.some((topic) => ours.has(topic)));
  }
  if (unknown.length === 0) return [];
  const names = unknown.map((group) => group.slice(prefix.length)).sort();
  return [
    `Kafka has consumer groups of no service with a database in the configuration: ${listedBriefly(names)}. ` +
      'Their lag is not counted, no pause waits for them, and no backup holds their data.',
  ];
}

function describePrefix(prefix: string): string {
  return prefix === '' ? 'no prefix' : `the prefix ${JSON.stringify(prefix)}`;
}

function listedBriefly(items: readonly string[]): string {
  return listed(items.length > 5 ? [...items.slice(0, 5), `${items.length - 5} more`] : items);
}
