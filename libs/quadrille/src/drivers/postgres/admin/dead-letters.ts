import type { DeadLetter } from '../../../model/admin-records.js';
import type { DeadLetterQuery, Stored, StoredDeadLetterDetail } from '../../../ports/admin-store.js';
import type { Sql } from '../sql.js';
import { CAUSE } from './failure-groups.js';

/** The dead letters that a query asks for, given `valuesOf` it. */
const MATCHING = `FROM quadrille.jobs WHERE state = 'dead'
  AND ($1::bigint[] IS NULL OR seq = ANY ($1))
  AND ($2::text IS NULL OR saga_id = $2)
  AND ($3::text IS NULL OR type = $3)
  AND ($4::text IS NULL OR strpos(lower(error), lower($4)) > 0)
  AND ($5::text IS NULL OR ${CAUSE} = $5)`;

function valuesOf({ ids, sagaId, type, error, cause }: DeadLetterQuery): unknown[] {
  return [ids, sagaId, type, error, cause];
}

const COLUMNS = `seq::text AS id, kind, saga_id AS "sagaId", type, topic, subscription, attempts,
  coalesce(error, '') AS error, coalesce(failed_at, created_at) AS "failedAt"`;

/** The jobs that come after the row `jobs` in its lane. */
const BEHIND = `FROM quadrille.jobs AS later
  WHERE later.saga_id = jobs.saga_id AND later.lane = jobs.lane AND later.seq > jobs.seq`;

export async function listDeadLetters(
  sql: Sql,
  query: DeadLetterQuery,
  limit: number,
): Promise<{ items: Stored<DeadLetter>[]; total: number }> {
  // It counts and sorts only the ids of all that match, and then reads the page's rows one by one.
  const page = await sql<Omit<Stored<DeadLetter>, 'held'> & { total: number }>(
    `SELECT ${COLUMNS}, total FROM (
       SELECT seq AS first, count(*) OVER ()::int AS total ${MATCHING} ORDER BY failed_at, seq LIMIT ${limit}
     ) AS page, LATERAL (SELECT * FROM quadrille.jobs WHERE seq = first LIMIT 1) AS jobs ORDER BY failed_at, first`,
    valuesOf(query),
  );
  if (!page[0]) return { items: [], total: 0 };
  const held = await countHeld(sql, page);
  return {
    items: page.map(({ total, ...letter }) => ({ ...letter, held: held.get(letter.id) ?? 0 })),
    total: page[0].total,
  };
}

/**
 * How many jobs are behind each dead letter, by its id. This numbers each lane once, from its end. A count for each dead
 * letter in turn would take quadratic time on a lane that is full of them.
 */
async function countHeld(
  sql: Sql,
  letters: readonly Pick<DeadLetter, 'id' | 'sagaId'>[],
): Promise<Map<string, number>> {
  const rows = await sql<{ seq: string; held: number }>(
    `SELECT seq::text, held FROM (
       SELECT seq, row_number() OVER (PARTITION BY saga_id, lane ORDER BY seq DESC)::int - 1 AS held
       FROM quadrille.jobs WHERE saga_id = ANY ($1) AND lane IS NOT NULL) AS lanes
     WHERE seq = ANY ($2)`,
    [[...new Set(letters.map(({ sagaId }) => sagaId))], letters.map(({ id }) => id)],
  );
  return new Map(rows.map(({ seq, held }) => [seq, held]));
}

export async function findDeadLetterIds(sql: Sql, query: DeadLetterQuery): Promise<string[]> {
  const rows = await sql<{ id: string }>(`SELECT seq::text AS id ${MATCHING} ORDER BY seq`, valuesOf(query));
  return rows.map(({ id }) => id);
}

export async function readDeadLetter(sql: Sql, id: string): Promise<StoredDeadLetterDetail | undefined> {
  const [row] = await sql<StoredDeadLetterDetail>(
    `SELECT ${COLUMNS}, (SELECT count(*)::int ${BEHIND}) AS held,
       nullif(stack, '') AS stack, position, headers, key, value AS payload,
       (SELECT coalesce(json_agg(first), '[]') FROM (
          SELECT type, position, state = 'dead' AS dead ${BEHIND} ORDER BY later.seq LIMIT 100) AS first) AS behind
     ${MATCHING}`,
    valuesOf({ ids: [id] }),
  );
  return row;
}
