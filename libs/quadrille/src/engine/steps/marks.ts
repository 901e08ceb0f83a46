import type { Write } from '../../drivers/postgres/sql.js';

export interface MarkRow {
  saga_id: string;
  saga: string;
  done: string[];
  undone: string[];
  ended: boolean;
}

export type LogRow = [sagaId: string, step: string, tookEffect: boolean];

/**
 * A transaction's copy of which steps took effect and which are undone. Steps go by the types of their events.
 *
 * A step that can be undone leaves a mark, which lasts until its saga has ended. Any other is only logged, for the
 * release that may give it a compensation. Marks are read whatever their saga's name, which a release may change too.
 */
export class Marks {
  private readonly rows: Map<string, MarkRow[]>;
  private readonly changed = new Set<MarkRow>();
  private readonly log: Map<string, LogRow[]>;
  private readonly logged: LogRow[] = [];
  private readonly unlogged: LogRow[] = [];

  constructor(
    rows: readonly MarkRow[],
    log: readonly LogRow[],
    /** The steps that may have run with no trace left. */
    private readonly gaps: ReadonlySet<string>,
  ) {
    this.rows = Map.groupBy(rows, (row) => row.saga_id);
    this.log = Map.groupBy(log, ([sagaId]) => sagaId);
  }

  isUndone(sagaId: string, step: string): boolean {
    return this.rows.get(sagaId)?.some(({ undone }) => undone.includes(step)) ?? false;
  }

  /** `saga` is the one in which the step can be undone, if any. */
  markRun(saga: string | undefined, sagaId: string, step: string, tookEffect: boolean): void {
    if (saga !== undefined && tookEffect) {
      const { done } = this.change(saga, sagaId);
      if (!done.includes(step)) done.push(step);
    } else if (saga === undefined || this.gaps.has(step)) {
      const row: LogRow = [sagaId, step, tookEffect];
      this.logged.push(row);
      if (saga !== undefined) this.log.set(sagaId, [...(this.log.get(sagaId) ?? []), row]);
    }
  }

  /** Bars the step from now on, and tells whether it has an effect that is still to be undone. */
  markUndone(saga: string, sagaId: string, step: string): boolean | 'unknown' {
    if (this.isUndone(sagaId, step)) return false;
    const { done, undone } = this.change(saga, sagaId);
    undone.push(step);
    const runs = this.log.get(sagaId)?.filter(([, logged]) => logged === step) ?? [];
    const effect = runs.find(([, , tookEffect]) => tookEffect);
    if (effect) {
      this.unlogged.push(effect);
      if (!done.includes(step)) done.push(step);
    }
    if (this.rows.get(sagaId)?.some((row) => row.done.includes(step))) return true;
    return runs.length === 0 && this.gaps.has(step) ? 'unknown' : false;
  }

  /** `steps` are those that can be undone in the saga. They tell which rows are its own under a former name. */
  markEnded(saga: string, sagaId: string, steps: readonly string[]): void {
    const own = this.change(saga, sagaId);
    for (const row of this.rows.get(sagaId) ?? []) {
      if (row !== own && ![...row.done, ...row.undone].some((step) => steps.includes(step))) continue;
      row.ended = true;
      this.changed.add(row);
    }
  }

  async write(write: Write): Promise<void> {
    const columns = (rows: LogRow[]): unknown[] => [0, 1, 2].map((at) => rows.map((row) => row[at]));
    const given = 'SELECT * FROM unnest($1::text[], $2::text[], $3::bool[])';
    if (this.logged.length > 0) {
      await write(
        `INSERT INTO quadrille.step_log (saga_id, step, took_effect) ${given} ON CONFLICT DO NOTHING`,
        columns(this.logged),
      );
    }
    if (this.unlogged.length > 0) {
      await write(
        `DELETE FROM quadrille.step_log WHERE (saga_id, step, took_effect) IN (${given})`,
        columns(this.unlogged),
      );
    }
    if (this.changed.size === 0) return;
    await write(
      `INSERT INTO quadrille.marks (saga_id, saga, done, undone, ended)
       SELECT * FROM json_to_recordset($1) AS mark (saga_id text, saga text, done text[], undone text[], ended bool)
       ON CONFLICT (saga_id, saga) DO UPDATE
       SET done = excluded.done, undone = excluded.undone, ended = excluded.ended, changed_at = excluded.changed_at`,
      [JSON.stringify([...this.changed])],
    );
  }

  private change(saga: string, sagaId: string): MarkRow {
    const rows = this.rows.get(sagaId) ?? [];
    let row = rows.find((one) => one.saga === saga);
    if (!row) this.rows.set(sagaId, [...rows, (row = { saga_id: sagaId, saga, done: [], undone: [], ended: false })]);
    this.changed.add(row);
    return row;
  }
}
