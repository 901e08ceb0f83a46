import type { Pool } from 'pg';
import type { RepairAction } from 'quadrille/operations';

export interface Action {
  readonly who: string;
  readonly action: RepairAction;
  readonly subject: string;
}

export interface RecordedAction extends Action {
  readonly seq: string;
  readonly time: Date;
  /** Null while it runs, or if the console died meanwhile. */
  readonly outcome: string | null;
}

/** The record is written first, so that nothing is ever done without one. `act` resolves to its outcome, in words. */
export async function onRecord(
  db: Pool,
  { who, action, subject }: Action,
  detail: object,
  act: () => Promise<string>,
): Promise<{ outcome: string }> {
  const { rows } = await db.query<{ seq: string }>(
    'INSERT INTO console.actions (who, action, subject, detail) VALUES ($1, $2, $3, $4) RETURNING seq',
    [who, action, subject, JSON.stringify(detail)],
  );
  let outcome = '';
  try {
    outcome = await act();
    return { outcome };
  } catch (error) {
    outcome = `Failed: ${(error as Error).message}`;
    throw error;
  } finally {
    await db.query('UPDATE console.actions SET outcome = $2 WHERE seq = $1', [rows[0]?.seq, outcome]);
  }
}

export async function listActions(db: Pool, limit: number): Promise<RecordedAction[]> {
  const { rows } = await db.query<RecordedAction>(
    'SELECT seq, time, who, action, subject, outcome FROM console.actions ORDER BY seq DESC LIMIT $1',
    [limit],
  );
  return rows;
}

/** `1 event`, `1,200 events`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
