import type { Sql } from '../../drivers/postgres/sql.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import type { Settings } from '../../model/settings.js';
import { nestLogger as log } from '../../nest/logger.js';
import type { Warnings } from '../../util/warnings.js';
import { counted } from '../../util/wording.js';
import { compensatedBy, routesOf } from '../../model/releases/routes.js';

/**
 * The steps that may have run for a saga with no trace left, by their events' types. Call before the service registers.
 *
 * The first release kept no log of steps, so the upgrade leaves a `*`. It stands for every step that has left no mark
 * and that could have run: one on a scheduled event, or on a topic that the service read.
 */
export async function readGaps(sql: Sql, { reactions, service }: HandlerRegistry): Promise<Set<string>> {
  const steps = [...reactions.values()].flatMap(({ step, event }) => (step ? event : []));
  const upgraded = await sql(`DELETE FROM quadrille.gaps WHERE step = '*' RETURNING step`);
  if (upgraded.length > 0) {
    log.warn(
      `${service} last ran on Quadrille's first release, whose replicas pass over events that only a newer release handles. ` +
        'If this release adds a handler, stop those replicas now.',
    );
    await sql(
      `INSERT INTO quadrille.gaps
       SELECT step FROM unnest($1::text[], $2::text[]) AS own (step, topic)
       WHERE topic IS NULL OR NOT EXISTS (SELECT FROM quadrille.services WHERE name = $3)
         OR EXISTS (SELECT FROM quadrille.services, json_array_elements(groups) AS read
                    WHERE read ->> 'name' = name AND (read -> 'topics')::jsonb ? topic)
       EXCEPT SELECT unnest(done || undone) FROM quadrille.marks
       ON CONFLICT DO NOTHING`,
      [steps.map(({ type }) => type), steps.map(({ topic }) => topic), service],
    );
  }
  return new Set((await sql<{ step: string }>('SELECT step FROM quadrille.gaps')).map(({ step }) => step));
}

/** Says which recent sagas have a step that an earlier release would undo, and this one cannot. */
export async function warnOfLostCompensations(
  sql: Sql,
  { service, dedupeWindow }: Settings,
  registry: HandlerRegistry,
  warnings: Warnings,
): Promise<void> {
  const lost = await sql<{ step: string; sagas: number; example: string }>(
    `SELECT step, count(*)::int AS sagas, min(saga_id) AS example FROM quadrille.marks, unnest(done) AS step
     WHERE NOT ended AND changed_at > quadrille.now() - $2::float8 * interval '1 ms'
       AND step <> ALL (undone) AND step <> ALL ($1::text[])
     GROUP BY step`,
    [compensatedBy(routesOf(registry)), dedupeWindow],
  );
  for (const { step, sagas, example } of lost) {
    warnings.once(
      `uncompensated ${step}`,
      `This release of ${service} has no compensation for ${step}, whose step took effect in ` +
        `${counted(sagas, 'saga')} not seen to end, such as ${example}. If one fails, that step is not undone.`,
    );
  }
}
