import pg, { type PoolConfig } from 'pg';
import { schemaName } from '../../model/names.js';
import type { RelaySource } from '../../ports/relay-source.js';
import { assertPostgresAccess } from './access.js';
import type { PostgresSettings } from './admin/pool.js';
import { schemaVersion } from './migrate.js';
import { listen } from './outbox/notify.js';
import { outboxStore } from './outbox/outbox-store.js';
import { inSchema, schemaOf } from './schema.js';
import { heartbeatStore } from './services/heartbeats.js';
import { sqlOnPool } from './sql.js';

export function postgresRelaySource(
  service: string,
  { schema, ...own }: PostgresSettings,
  timeout: number,
): RelaySource {
  if (schema !== undefined) schemaName(`The schema of ${service}`, schema);
  const config: PoolConfig = { application_name: 'quadrille-relay', connectionTimeoutMillis: timeout, max: 3, ...own };
  // The pool drops a broken idle connection.
  const pool = inSchema(
    new pg.Pool(config).on('error', () => undefined),
    schema,
  );
  const sql = sqlOnPool(pool, timeout);
  return {
    outbox: outboxStore(pool, timeout),
    heartbeats: heartbeatStore(sql),
    assertAccess: () => assertPostgresAccess(service, pool, timeout),
    async assertReady(): Promise<void> {
      if ((await schemaVersion(sql)) === 0) throw new Error(`it has no ${schemaOf(pool)} schema yet`);
    },
    listen: (wake, signal) => listen(config, wake, signal),
    close: () => pool.end(),
  };
}
