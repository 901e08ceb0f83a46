import type { Changes } from '../../model/changes.js';
import type { LoggedStep, Mark } from '../../model/marks.js';

/**
 * A transaction's copy of which steps took effect and which are undone. Steps go by the types of their events.
 *
 * A step that can be undone leaves a mark, which lasts until its saga has ended. Any other is only logged, for the
 * release that may give it a compensation. Marks are read whatever their saga's name, which a release may change too.
 */
export class Marks {
  private readonly rows: Map<string, Mark[]>;
  private readonly changed = new Set<Mark>();
  private readonly log: Map<string, LoggedStep[]>;
  private readonly logged: LoggedStep[] = [];
  private readonly unlogged: LoggedStep[] = [];

  constructor(
    rows: readonly Mark[],
    log: readonly LoggedStep[],
    /** The steps that may have run with no trace left. */
    private readonly gaps: ReadonlySet<string>,
  ) {
    this.rows = Map.groupBy(rows, (row) => row.sagaId);
    this.log = Map.groupBy(log, ({ sagaId }) => sagaId);
  }

  isUndone(sagaId: string, step: string): boolean {
    return this.rows.get(sagaId)?.some(({ undone }) => undone.includes(step)) ?? false;
  }

  tookEffect(sagaId: string, step: string): boolean {
    return this.rows.get(sagaId)?.some(({ done }) => done.includes(step)) ?? false;
  }

  /** `saga` is the one in which the step can be undone, if any. */
  markRun(saga: string | undefined, sagaId: string, step: string, tookEffect: boolean): void {
    if (saga !== undefined && tookEffect) {
      const { done } = this.change(saga, sagaId);
      if (!done.includes(step)) done.push(step);
    } else if (saga === undefined || this.gaps.has(step)) {
      const row: LoggedStep = { sagaId, step, tookEffect };
      this.logged.push(row);
      if (saga !== undefined) this.log.set(sagaId, [...(this.log.get(sagaId) ?? []), row]);
    }
  }

  /** Bars the step from now on, and tells whether it has an effect that is still to be undone. */
  markUndone(saga: string, sagaId: string, step: string): boolean | 'unknown' {
    if (this.isUndone(sagaId, step)) return false;
    const { done, undone } = this.change(saga, sagaId);
    undone.push(step);
    const runs = this.log.get(sagaId)?.filter((logged) => logged.step === step) ?? [];
    const effect = runs.find(({ tookEffect }) => tookEffect);
    if (effect) {
      this.unlogged.push(effect);
      if (!done.includes(step)) done.push(step);
    }
    if (this.tookEffect(sagaId, step)) return true;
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

  changes(): Pick<Changes, 'marks' | 'logged' | 'unlogged'> {
    return { marks: [...this.changed], logged: this.logged, unlogged: this.unlogged };
  }

  private change(saga: string, sagaId: string): Mark {
    const rows = this.rows.get(sagaId) ?? [];
    let row = rows.find((one) => one.saga === saga);
    if (!row) this.rows.set(sagaId, [...rows, (row = { sagaId, saga, done: [], undone: [], ended: false })]);
    this.changed.add(row);
    return row;
  }
}
