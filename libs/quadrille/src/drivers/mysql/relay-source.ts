import type { MysqlSettings } from '../../model/dialect.js';
import type { RelaySource } from '../../ports/relay-source.js';
import { assertMysqlAccess } from './access.js';
import { schemaVersion } from './migrate.js';
import { watch } from './outbox/look.js';
import { outboxStore } from './outbox/outbox-store.js';
import { openDatabase } from './pools.js';
import { heartbeatStore } from './services/heartbeats.js';

export function mysqlRelaySource(service: string, settings: MysqlSettings, timeout: number): RelaySource {
  const database = openDatabase(service, settings, 4, timeout);
  return {
    outbox: outboxStore(database),
    heartbeats: heartbeatStore(database),
    assertAccess: () => assertMysqlAccess(service, database),
    async assertReady(): Promise<void> {
      if ((await schemaVersion(database)) === 0) throw new Error(`it has no ${database.tables.schema}_ tables yet`);
    },
    listen: (wake, signal) => watch(database, wake, signal),
    close: () => database.close(),
  };
}
