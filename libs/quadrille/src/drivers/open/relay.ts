import { isMysqlSettings, type MysqlSettings, settingsOf } from '../../model/dialect.js';
import type { RelaySource } from '../../ports/relay-source.js';
import { mysqlRelaySource } from '../mysql/relay-source.js';
import type { PostgresSettings } from '../postgres/admin/pool.js';
import { postgresRelaySource } from '../postgres/relay-source.js';

/** It connects only when used. */
export function openRelaySource(
  service: string,
  database: string | PostgresSettings | MysqlSettings,
  timeout: number,
): RelaySource {
  const settings = settingsOf(database);
  return isMysqlSettings(settings)
    ? mysqlRelaySource(service, settings, timeout)
    : postgresRelaySource(service, settings, timeout);
}
