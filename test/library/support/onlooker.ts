import { createPool } from 'mysql2/promise';
import pg from 'pg';
import { suite } from '../../support/dialect.js';
import { createMysqlDatabase } from '../../support/mysql.js';
import { createDatabase } from '../../support/servers.js';

/** A row for each event that is not published, as Postgres's outbox has. */
const UNPUBLISHED = `(
  SELECT 1e9 + seq * 1000 + place AS seq, id, type FROM quadrille.outbox,
    JSON_TABLE(CONCAT('[', REPLACE(CONVERT(body USING utf8mb4), '\\n', ','), ']'), '$[*]' COLUMNS (
      place FOR ORDINALITY, id text PATH '$[0]', type text PATH '$[3]')) AS line WHERE place % 2 = 1
  UNION ALL SELECT seq, id, type FROM quadrille.set_aside) AS outbox`;

/** The tests' own SQL is written for Postgres. These turn what is only another spelling into MySQL's. */
const SPELLINGS: [RegExp, string][] = [
  [/(?<=FROM )quadrille\.outbox\b/g, UNPUBLISHED],
  [/\bquadrille\./g, 'quadrille_'],
  [/::(int|text)\b/g, ''],
  [/(?<![`\w])key\b/g, '`key`'],
  [/\brelease IS\b/g, 'release_id IS'],
  [/\$\d/g, '?'],
  [/\bclock_timestamp\(\)/g, 'now()'],
  [/\bnow\(\)/g, `(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)`],
  [/\binterval '([\d.]+) s'/g, '1000 * $1'],
  [/\binterval '(\d+) min'/g, '60000 * $1'],
  [/\binterval '(\d+) hour'/g, '3600000 * $1'],
  [/\btimestamptz\b/g, 'bigint'],
  [/\bpg_sleep\b/g, 'SLEEP'],
];

export function either<T>(postgres: T, mysql: T): T {
  return suite.dialect === 'mysql' ? mysql : postgres;
}

/** For the database that this test file runs on. */
export function spelled(sql: string): string {
  return suite.dialect === 'mysql' ? SPELLINGS.reduce((text, [from, to]) => text.replace(from, to), sql) : sql;
}

/** A new database with the table `notes`, and a way to look into it. Only Postgres has `pool`. */
export async function openOnlooker() {
  if (suite.dialect === 'postgres') {
    const database = await createDatabase();
    const pool = new pg.Pool({ connectionString: database, max: 3 }).on('error', () => undefined);
    const sql = async (text: string, values?: unknown[]) => (await pool.query(text, values)).rows;
    await sql('CREATE TABLE notes (seq serial, key text, n int, what text, txid xid8 DEFAULT pg_current_xact_id())');
    const deadLetters = () => sql(`SELECT seq::text AS id, * FROM quadrille.jobs WHERE state = 'dead' ORDER BY seq`);
    return { database, pool, sql, deadLetters, close: () => pool.end() };
  }

  const database = await createMysqlDatabase();
  const pool = createPool({
    ...{ uri: database, connectionLimit: 3, decimalNumbers: true, multipleStatements: true },
    typeCast(field, next) {
      if (field.name.startsWith('message_')) return next();
      return /BLOB|STRING/.test(field.type) ? field.string('utf8') : next();
    },
  });
  const sql = async (text: string, values?: unknown[]) => (await pool.query(spelled(text), values))[0] as any[];
  await sql('CREATE TABLE notes (seq serial, key text, n int, what text) COLLATE utf8mb4_0900_bin');
  const deadLetters = async () =>
    (await sql(`SELECT * FROM quadrille.jobs WHERE state = 'dead' ORDER BY seq`)).map((job) => ({
      ...job,
      ...{ id: String(job.seq), key: job.message_key, value: job.message_value, headers: JSON.parse(job.headers) },
    }));
  return { database, pool: undefined as never, sql, deadLetters, close: () => pool.end() };
}
