import { messageOf } from '../../../engine/relay/publish.js';
import { Database, type TablesState } from './database.js';
import { fingerprint, idFrom, type Saved, type Saving, withoutEventTimes } from './part.js';
import { type Attempts, normalise } from './stored-jobs.js';

/** When every world begins. */
export const START_TIME = Date.UTC(2030, 0, 1);

/** A service's own database: it has a virtual clock, and saving it empties the outbox as a relay would. */
export class ServiceDatabase extends Database {
  protected override readonly isService = true;
  readonly attempts: Attempts = { countedTo: new Map(), askedToWait: false };

  override async open(): Promise<void> {
    await super.open();
    await this.access.freeze(START_TIME);
  }

  override async save({ cause, causes, ignoresEventTimes }: Saving): Promise<Saved> {
    const causeOf = (id: string): string => causes?.get(id) ?? cause;
    const { tables: columns, outbox } = await this.access.read();
    this.held = columns;

    const [now, stored, ...rest] = columns;
    const { jobs, rows, essence } = normalise(stored ?? '[]', Number(now), causeOf, this.attempts);
    this.attempts.askedToWait = false;
    const content = JSON.stringify([essence, rest]);
    const id = fingerprint(ignoresEventTimes ? withoutEventTimes(content) : content);
    const snapshot: TablesState = { id, jobs, tables: [rows, ...rest] };
    const counts = new Map<string, number>();
    const sent = outbox.map((row) => {
      const cause = causeOf(row.id);
      const nth = counts.get(`${cause} ${row.type}`) ?? 0;
      counts.set(`${cause} ${row.type}`, nth + 1);
      return messageOf({ ...row, id: idFrom(row.source, cause, row.type, nth), traceparent: null, tracestate: null });
    });
    return { snapshot, sent };
  }

  makeDue(seq: string, at: number): Promise<void> {
    return this.access.makeDue(seq, at);
  }

  /** Among them are the ids of the events that have been emitted or scheduled, and not yet saved. */
  newIds(): Promise<string[]> {
    return this.access.newIds();
  }

  /** Something to load, from rows by table. */
  snapshotOf(rows: ReadonlyMap<string, string | null>): TablesState {
    return { id: '', tables: this.tables.slice(1).map((name) => rows.get(name) ?? null) };
  }

  override load(snapshot: TablesState, now: number): Promise<void> {
    return super.load({ ...snapshot, tables: [String(now), ...snapshot.tables] }, now);
  }
}
