import { openServiceStore } from '../drivers/open/service.js';
import { offerGauges } from '../drivers/opentelemetry/gauges.js';
import { OpenTelemetry } from '../drivers/opentelemetry/telemetry.js';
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
  const { dialect, store, admin } = await openServiceStore(adapter, orm, settings, logger);
  const participant = await Participant.create({ settings, registry, store, broker, telemetry, logger });
  if (telemetry.metrics) {
    const groups = lastingGroups(consumerGroupsOf(registry));
    offerGauges(telemetry.metrics, { dialect, admin, broker, groups }, participant.stopping);
  }
  return participant;
}
