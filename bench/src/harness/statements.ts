import pg from 'pg';

/** Postgres settings that `printStatements` needs. They cost a few percent. */
export const TRACK_STATEMENTS = {
  shared_preload_libraries: 'pg_stat_statements',
  'pg_stat_statements.track_planning': 'on',
};

/** Prints where Postgres has spent its time since the last call. */
export async function printStatements(url: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query('CREATE EXTENSION IF NOT EXISTS pg_stat_statements');
  const { rows } = await client.query<{ line: string }>(
    `SELECT format('%8s calls %8s rows %7s ms planning %7s ms running  %s', sum(calls), sum(rows),
       round(sum(total_plan_time)), round(sum(total_exec_time)), statement) AS line
     FROM pg_stat_statements, left(regexp_replace(query, '\\s+', ' ', 'g'), 90) AS statement
     GROUP BY statement ORDER BY sum(total_plan_time + total_exec_time) DESC LIMIT 30`,
  );
  for (const { line } of rows) console.error(line);
  await client.query('SELECT pg_stat_statements_reset()');
  await client.end();
}
