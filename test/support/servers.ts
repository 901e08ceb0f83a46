import { randomBytes } from 'node:crypto';
import pg from 'pg';

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set: run tests with \`npm test\`, whose set-up starts the servers.`);
  return value;
}

/** A name that no other test uses. Those of one run share a prefix, by which their databases are dropped afterwards. */
export function uniqueName(): string {
  return `${setting('TEST_RUN')}_${randomBytes(4).toString('hex')}`;
}

/** The superuser's URL. */
export const postgresUrl = (): string => setting('TEST_POSTGRES_URL');

export const searchUrl = (): string => setting('TEST_SEARCH_URL');

/** The URL of a new, empty database. */
export async function createDatabase(): Promise<string> {
  const name = uniqueName();
  const client = new pg.Client(postgresUrl());
  await client.connect();
  try {
    await client.query(`CREATE DATABASE ${name}`);
  } finally {
    await client.end();
  }
  const url = new URL(postgresUrl());
  url.pathname = name;
  return url.href;
}

/** The shared brokers, and a prefix for topics and groups that no other test uses. */
export function kafkaForTest(): { brokers: string[]; prefix: string } {
  return { brokers: setting('TEST_KAFKA_BROKERS').split(','), prefix: `${uniqueName().replaceAll('_', '-')}.` };
}

/** The settings that put a whole marketplace on the shared servers, under names of its own. */
export function serversForStack({ brokers, prefix } = kafkaForTest()): Record<string, string> {
  return {
    POSTGRES_URL: postgresUrl(),
    DATABASE_PREFIX: `${uniqueName()}_`,
    KAFKA_BROKERS: brokers.join(','),
    KAFKA_PREFIX: prefix,
    SEARCH_URL: searchUrl(),
    SEARCH_INDEX: uniqueName(),
  };
}
