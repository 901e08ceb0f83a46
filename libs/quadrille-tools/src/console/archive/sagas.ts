import type { Pool } from 'pg';
import { type Cursor, type Page, pageOf } from './page.js';

export const STATES = ['running', 'stuck', 'compensated', 'completed', 'settled'] as const;
export type State = (typeof STATES)[number];

/** Counting further would take longer with every saga. */
export const MAX_COUNTED = 10_000;

export interface SagaRow {
  readonly id: string;
  readonly saga: string;
  readonly state: State;
  readonly stuckBecause: string | null;
  readonly startedAt: Date;
  readonly lastAt: Date;
  readonly lastType: string | null;
  readonly events: number;
}

const COLUMNS = `id, saga, state, stuck_because AS "stuckBecause", started_at AS "startedAt", last_at AS "lastAt",
  last_type AS "lastType", events`;

/** Newest first. */
export async function listSagas(
  db: Pool,
  state: State | undefined,
  limit: number,
  after?: Cursor,
): Promise<Page<SagaRow>> {
  const { rows } = await db.query<SagaRow>(
    `SELECT ${COLUMNS} FROM console.sagas
     WHERE ($1::text IS NULL OR state = $1) AND ($2::timestamptz IS NULL OR (started_at, id) < ($2, $3))
     ORDER BY started_at DESC, id DESC LIMIT $4`,
    [state, after?.time, after?.id, limit + 1],
  );
  return pageOf(rows, limit, ({ startedAt, id }) => ({ time: startedAt, id }));
}

/** Those whose ids begin with some text. Receipts and emails often change an id's case, or put a # before it. */
export async function findSagas(db: Pool, typed: string, limit: number): Promise<SagaRow[]> {
  const forms = [typed, typed.replace(/^#\s*(?=.)/, '')];
  const prefixes = new Set(forms.flatMap((form) => [form, form.toLowerCase(), form.toUpperCase()]));
  // A range of the primary key for each: Postgres 14 has no index scan for starts_with.
  const { rows } = await db.query<SagaRow>(
    `SELECT DISTINCT ON (id) found.* FROM unnest($1::text[]) AS given (prefix), LATERAL (
       SELECT ${COLUMNS} FROM console.sagas WHERE id >= prefix ORDER BY id LIMIT $2) AS found
     WHERE starts_with(id, prefix) ORDER BY id LIMIT $2`,
    [[...prefixes], limit],
  );
  return rows;
}

export async function countSagas(db: Pool): Promise<Record<State, number>> {
  const counts = STATES.map(
    (state) => `(SELECT count(*)::int FROM (
      SELECT FROM console.sagas WHERE state = '${state}' LIMIT ${MAX_COUNTED}) AS found) AS ${state}`,
  );
  return (await db.query<Record<State, number>>(`SELECT ${counts.join(', ')}`)).rows[0]!;
}
