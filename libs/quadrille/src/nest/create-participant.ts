import { offerGauges } from '../drivers/opentelemetry/gauges.js';
import { OpenTelemetry } from '../drivers/opentelemetry/telemetry.js';
import { PostgresAdminStore } from '../drivers/postgres/admin/admin-store.js';
import { PostgresStore } from '../drivers/postgres/store.js';
import { Participant } from '../engine/participant.js';
import { consumerGroupsOf, lastingGroups } from '../model/consumer-groups.js';
import type { Declared } from '../model/handlers/declarations.js';
import { HandlerRegistry } from '../model/handlers/registry.js';
import type { Settings } from '../model/settings.js';
import type { Broker } from '../ports/broker.js';
import type { Database } from './database.js';
import { nestLogger as logger } from './logger.js';

/** Gives the engine its drivers. */
export async function createParticipant(
  settings: Settings,
  declarations: readonly Declared[],
  { adapter, orm }: Database,
  broker: Broker,
): Promise<Participant> {
  const registry = new HandlerRegistry(settings, declarations);
  const telemetry = new OpenTelemetry(settings, registry);
  const store = await PostgresStore.open(adapter, orm, settings, logger);
  const participant = await Participant.create({ settings, registry, store, broker, telemetry, logger });
  if (telemetry.metrics) {
    const admin = new PostgresAdminStore(store.pool, settings.takeoverAfter);
    const groups = lastingGroups(consumerGroupsOf(registry));
    offerGauges(telemetry.metrics, { admin, broker, groups }, participant.stopping);
  }
  return participant;
}
