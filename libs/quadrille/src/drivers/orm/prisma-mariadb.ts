import type { Pool as CallbackPool } from 'mysql2';
import type { FieldPacket, Pool, PoolConnection, QueryOptions, TypeCast } from 'mysql2/promise';
import type { MariadbPool } from '../../model/optional-types.js';

type Send = (request: { sql: string }, values?: unknown[]) => Promise<unknown>;

/** The protocol's column types, as the package mariadb names them. */
const TYPES: Record<number, string> = {
  ...['DECIMAL', 'TINY', 'SHORT', 'INT', 'FLOAT', 'DOUBLE', 'NULL', 'TIMESTAMP', 'BIGINT', 'INT24', 'DATE', 'TIME'],
  ...{ 12: 'DATETIME', 13: 'YEAR', 14: 'NEWDATE', 15: 'VARCHAR', 16: 'BIT', 245: 'JSON', 246: 'NEWDECIMAL' },
  ...{ 247: 'ENUM', 248: 'SET', 249: 'TINY_BLOB', 250: 'MEDIUM_BLOB', 251: 'LONG_BLOB', 252: 'BLOB' },
  ...{ 253: 'VAR_STRING', 254: 'STRING', 255: 'GEOMETRY' },
};

/** Prisma parses these itself, and loses no digit. */
const typeCast: TypeCast = (field, next) => {
  if (field.type === 'JSON' || field.type === 'NEWDECIMAL') return field.string('utf8');
  return field.type === 'GEOMETRY' ? field.buffer() : next();
};

const OPTIONS = { rowsAsArray: true, dateStrings: true, supportBigNumbers: true, bigNumberStrings: true, typeCast };

/**
 * Prisma reaches MySQL through `@prisma/adapter-mariadb`, which is made for the package mariadb. This gives it a pool of
 * mysql2 instead: `new PrismaMariaDb(asMariadbPool(createPool(url)), { disposeExternalPool: true })`.
 */
export function asMariadbPool(given: Pool | CallbackPool): MariadbPool {
  const pool = 'promise' in given ? given.promise() : given;
  const getConnection = async (): Promise<object> => {
    const connection = await pool.getConnection();
    return {
      ...methodsOf(connection),
      on: (event: 'error', listener: () => void) => connection.on(event, listener),
      off: (event: 'error', listener: () => void) => connection.off(event, listener),
      release: () => connection.release(),
    };
  };
  return { ...methodsOf(pool), getConnection, end: () => pool.end() } as unknown as MariadbPool;
}

function methodsOf(client: Pool | PoolConnection): Record<'query' | 'execute', Send> {
  const send =
    (method: 'query' | 'execute'): Send =>
    async ({ sql }, values = []) => {
      const options: QueryOptions = { sql, values, ...OPTIONS };
      // Statements about transactions cannot all be prepared, and none has values.
      const [result, fields] = await (method === 'query' || values.length === 0
        ? client.query(options)
        : client.execute(options));
      if (!Array.isArray(result)) return result;
      // A procedure gives its rows first, and then a header.
      const isCall = (fields as unknown[]).includes(undefined);
      const rows = isCall ? (result[0] as unknown[]) : result;
      const columns = isCall ? (fields as unknown as FieldPacket[][])[0]! : fields;
      return Object.assign(rows, { meta: columns.map(columnOf) });
    };
  return { query: send('query'), execute: send('execute') };
}

function columnOf({ name, columnType, flags, characterSet }: FieldPacket): object {
  return { name: () => name, type: TYPES[columnType!], flags, collation: { index: characterSet } };
}
