import { createConnection } from 'mysql2/promise';
import { uniqueName } from './servers.js';

/** Root's URL. */
export function mysqlUrl(): string {
  const url = process.env.TEST_MYSQL_URL;
  if (url) return url;
  throw new Error("This test needs MySQL 8.4: put its mysqld on the PATH, or set TEST_MYSQL_URL to root's URL.");
}

/** Runs statements on a connection of their own. */
export async function mysqlQuery(uri: string, sql: string, values?: unknown[]): Promise<any[]> {
  const connection = await createConnection({ uri, multipleStatements: true });
  return (await connection.query(sql, values).finally(() => connection.end()))[0] as any[];
}

/** The URL of a new, empty database. */
export async function createMysqlDatabase(): Promise<string> {
  const name = uniqueName();
  await mysqlQuery(mysqlUrl(), `CREATE DATABASE ${name}`);
  return Object.assign(new URL(mysqlUrl()), { pathname: name }).href;
}
