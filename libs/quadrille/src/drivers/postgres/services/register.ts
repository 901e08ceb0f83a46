import type { Pool } from 'pg';
import type { ServiceStore } from '../../../ports/store.js';
import { LOCK_SPACE } from '../schema.js';
import { inTransaction, type Sql } from '../sql.js';

const REGISTRATION_TIMEOUT = 60_000;
const REGISTRATION_LOCK = -3;

const KNOWN = `
  SELECT name, EXISTS (
    SELECT FROM quadrille.replicas WHERE service = name AND NOT stopped AND expires_at > quadrille.now()) AS running
  FROM quadrille.services ORDER BY running DESC, name`;

/**
 * The first release kept no log of steps, so the upgrade leaves a `*` among the gaps. It stands for every step that has
 * left no mark and that could have run: one on a scheduled event, or on a topic that the service read.
 */
const GAPS_OF_FIRST_RELEASE = `
  INSERT INTO quadrille.gaps
  SELECT step FROM unnest($1::text[], $2::text[]) AS own (step, topic)
  WHERE topic IS NULL OR NOT EXISTS (SELECT FROM quadrille.services WHERE name = $3)
    OR EXISTS (SELECT FROM quadrille.services, json_array_elements(groups) AS read
               WHERE read ->> 'name' = name AND (read -> 'topics')::jsonb ? topic)
  EXCEPT SELECT unnest(done || undone) FROM quadrille.marks
  ON CONFLICT DO NOTHING`;

const REGISTER = `
  INSERT INTO quadrille.services (name, relay, groups, prefix) VALUES ($1, $2, $3, $4)
  ON CONFLICT (name) DO UPDATE SET relay = excluded.relay, groups = excluded.groups, prefix = excluded.prefix`;

const RECORD_CLUSTER = `
  UPDATE quadrille.services SET groups = (
    SELECT coalesce(json_agg(one || jsonb_build_object('cluster', $2::text)), '[]')
    FROM jsonb_array_elements(groups::jsonb) AS one)
  WHERE name = $1 AND json_array_length(groups) > 0`;

const UNCOMPENSATED = `
  SELECT step, count(*)::int AS sagas, min(saga_id) AS example FROM quadrille.marks, unnest(done) AS step
  WHERE NOT ended AND changed_at > quadrille.now() - $2::float8 * interval '1 ms'
    AND step <> ALL (undone) AND step <> ALL ($1::text[])
  GROUP BY step`;

export function serviceStore(pool: Pool, sql: Sql): ServiceStore {
  return {
    register: ({ name, relay, groups, prefix, steps }, check) =>
      inTransaction(pool, REGISTRATION_TIMEOUT, async (sql) => {
        await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, ${REGISTRATION_LOCK})`);
        check(await sql(KNOWN));
        const upgraded = (await sql(`DELETE FROM quadrille.gaps WHERE step = '*' RETURNING step`)).length > 0;
        if (upgraded)
          await sql(GAPS_OF_FIRST_RELEASE, [steps.map(({ type }) => type), steps.map(({ topic }) => topic), name]);
        await sql(REGISTER, [name, relay, JSON.stringify(groups), prefix]);
        const gaps = await sql<{ step: string }>('SELECT step FROM quadrille.gaps');
        return { gaps: new Set(gaps.map(({ step }) => step)), upgraded };
      }),
    recordCluster: async (service, cluster) => void (await sql(RECORD_CLUSTER, [service, cluster])),
    uncompensatedSteps: (compensated, window) => sql(UNCOMPENSATED, [compensated, window]),
  };
}
