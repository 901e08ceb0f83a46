import type { Changes } from '../../../model/changes.js';
import { shardOf } from '../../../model/shards.js';
import { SAVE_BATCH } from '../functions/save-batch.sql.js';
import { recordOfJob, recordOfUpdate } from '../jobs/records.js';
import type { Sql } from '../sql.js';
import { column, json, StoredFunction } from '../stored-function.js';

const SAVE = new StoredFunction(SAVE_BATCH);

/**
 * One statement, or none if nothing has changed. Changes that cannot be encoded make it throw rather than reject, which
 * keeps a COMMIT from being sent along without them.
 */
export function saveBatch(sql: Sql, changes: Changes): Promise<{ promoted: boolean }> {
  const { received, marks, logged, unlogged, events, jobUpdates, finishedJobs, unscheduled, newJobs, freedLanes } =
    changes;
  const values = SAVE.values({
    received_ids: column(received, ({ id }) => id),
    received_sources: column(received, ({ source }) => source),
    marks: json(marks),
    logged_sagas: column(logged, ({ sagaId }) => sagaId),
    logged_steps: column(logged, ({ step }) => step),
    logged_effects: column(logged, ({ tookEffect }) => tookEffect),
    unlogged_sagas: column(unlogged, ({ sagaId }) => sagaId),
    unlogged_steps: column(unlogged, ({ step }) => step),
    unlogged_effects: column(unlogged, ({ tookEffect }) => tookEffect),
    event_ids: column(events, ({ id }) => id),
    event_topics: column(events, ({ definition }) => definition.topic),
    event_keys: column(events, ({ key }) => key),
    event_types: column(events, ({ definition }) => definition.type),
    event_payloads: column(events, (event) => event.json),
    event_sizes: column(events, ({ bytes }) => bytes),
    event_shards: column(events, ({ key }) => shardOf(key)),
    event_sources: column(events, ({ origin }) => origin.source),
    event_causes: column(events, ({ origin }) => origin.causationId ?? ''),
    event_traceparents: column(events, ({ origin }) => origin.traceparent ?? ''),
    event_tracestates: column(events, ({ origin }) => origin.tracestate ?? ''),
    event_contexts: sparse(events, ({ origin }) => origin.context),
    event_content_types: sparse(events, ({ definition }) => definition.contentType),
    updated_jobs: column(jobUpdates, ({ seq }) => seq),
    updates: json(jobUpdates, recordOfUpdate),
    finished_jobs: column(finishedJobs, String),
    unscheduled_sagas: column(unscheduled, ({ sagaId }) => sagaId),
    unscheduled_types: column(unscheduled, ({ type }) => type),
    unscheduled_ids: column(unscheduled, ({ scheduleId }) => scheduleId),
    new_jobs: json(newJobs, recordOfJob),
    freed_sagas: column(freedLanes, ({ sagaId }) => sagaId),
    freed_lanes: column(freedLanes, ({ lane }) => lane),
  });
  if (values.every((value) => value === null)) return Promise.resolve({ promoted: false });
  return sql<{ result: boolean }>(SAVE.call, values).then(([row]) => ({ promoted: row!.result }));
}

/** A column that most services leave empty, and then need not send. */
function sparse<Row>(
  rows: readonly Row[] | undefined,
  textOf: (row: Row) => string | null | undefined,
): string[] | null {
  return rows?.some(textOf) ? rows.map((row) => textOf(row) ?? '') : null;
}
