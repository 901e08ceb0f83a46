import type { Sql } from '../../drivers/postgres/sql.js';
import { consumerGroupsOf, lastingGroups } from '../../model/consumer-groups.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import type { Settings } from '../../model/settings.js';
import { backoff, OUTAGE_BACKOFF, pause } from '../../util/waiting.js';
import { openBroker } from './broker.js';

/**
 * Records what the service reads and who publishes for it. Kafka cannot tell: it knows nothing of a group that has
 * yet to connect, and still lists one whose subscription is long gone.
 */
export async function register(sql: Sql, settings: Settings, registry: HandlerRegistry): Promise<void> {
  await sql(
    `INSERT INTO quadrille.services (name, relay, groups, prefix) VALUES ($1, $2, $3, $4)
     ON CONFLICT (name) DO UPDATE SET relay = excluded.relay, groups = excluded.groups, prefix = excluded.prefix`,
    [
      settings.service,
      settings.relay,
      JSON.stringify(lastingGroups(consumerGroupsOf(registry))),
      settings.kafka.prefix ?? '',
    ],
  );
}

/** Adds the Kafka cluster's id to the registration. A service starts without Kafka, so this keeps trying until it can. */
export async function registerCluster(sql: Sql, { service, kafka }: Settings, stopping: AbortSignal): Promise<void> {
  for (let failures = 1; !stopping.aborted; failures++) {
    try {
      await sql(
        `UPDATE quadrille.services SET groups = (
           SELECT coalesce(json_agg(one || jsonb_build_object('cluster', $2::text)), '[]')
           FROM jsonb_array_elements(groups::jsonb) AS one)
         WHERE name = $1 AND json_array_length(groups) > 0`,
        [service, await openBroker(kafka).clusterId(stopping)],
      );
      return;
    } catch {
      // The consumers and the health check report an outage.
      await pause(backoff(failures, OUTAGE_BACKOFF), stopping);
    }
  }
}
