/** A kind of database that a service can keep its data in. */
export type Dialect = 'postgres' | 'mysql';

export const DIALECTS: readonly Dialect[] = ['postgres', 'mysql'];

export function dialectOf(url: string): Dialect {
  return /^\s*mysql:\/\//i.test(url) ? 'mysql' : 'postgres';
}

/** A MySQL database, by the options of mysql2's `createPool`. */
export interface MysqlSettings {
  readonly dialect: 'mysql';
  readonly uri?: string;
  /** The `schema` that the service gives to `QuadrilleModule`, if any. */
  readonly schema?: string;
  readonly [option: string]: unknown;
}

export function isMysqlSettings(database: object): database is MysqlSettings {
  return 'dialect' in database && database.dialect === 'mysql';
}

/** Gives the settings of either client from a URL, also from one that stands in `pg`'s settings. */
export function settingsOf<Postgres extends { connectionString?: string; schema?: string }>(
  database: string | Postgres | MysqlSettings,
): Postgres | MysqlSettings {
  const settings = typeof database === 'string' ? ({ connectionString: database } as Postgres) : database;
  if (isMysqlSettings(settings) || dialectOf(settings.connectionString ?? '') !== 'mysql') return settings;
  return { dialect: 'mysql', uri: settings.connectionString!.trim(), schema: settings.schema };
}
