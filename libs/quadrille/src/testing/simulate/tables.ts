import { Database, type TablesState } from '../kit/parts/database.js';
import { withoutEventTimes } from '../kit/parts/part.js';
import type { State } from '../kit/state.js';

/** Rows by table, each as its columns' text. Events, jobs and fakes are written as tables too. */
export type Tables = Map<string, string[][]>;

/** The rows that the application's own tables have lost and gained between two states. */
export function changesBetween(from: State, to: State): { removed: Tables; added: Tables } {
  const changes = { removed: new Map<string, string[][]>(), added: new Map<string, string[][]>() };
  for (const [part, snapshot] of to.snapshots) {
    if (!(part instanceof Database) || snapshot === from.snapshots.get(part)) continue;
    const earlier = part.named(from.snapshots.get(part) as TablesState);
    for (const [table, text] of part.named(snapshot as TablesState)) {
      if (part.isLibrarys(table) || text === earlier.get(table)) continue;
      const [before, after] = [part.parse(earlier.get(table)), part.parse(text)];
      changes.removed.set(`${part.name} ${table}`, without(before, after));
      changes.added.set(`${part.name} ${table}`, without(after, before));
    }
  }
  return changes;
}

/** All that two ways on from one state can differ in. */
export function outcomeOf(from: State, to: State): Tables {
  const tables: Tables = new Map();
  const add = (table: string, ...rows: string[][]): void =>
    void tables.set(table, [...(tables.get(table) ?? []), ...rows]);
  for (const [part, snapshot] of to.snapshots) {
    if (!(part instanceof Database)) add(part.name, [snapshot.id]);
    else if (snapshot.id !== from.snapshots.get(part)?.id) {
      for (const [table, text] of part.named(snapshot as TablesState)) {
        if (table !== `${part.schema}.jobs`)
          add(`${part.name} ${table}`, ...part.parse(text).map((row) => row.map(withoutEventTimes)));
      }
      for (const { name, type, state, dueAt, error, json } of snapshot.jobs ?? []) {
        add(`job ${type}`, [name, state, String(dueAt), String(error === null), ...fieldsOf(json)]);
      }
    }
  }
  const counts = new Map<string, number>();
  for (const { id, type, message } of to.events.slice(from.events.length)) {
    const stream = `${message.topic} ${message.key}`;
    counts.set(stream, (counts.get(stream) ?? 0) + 1);
    add(`event ${type}`, [id, message.key, String(counts.get(stream)), ...fieldsOf(message.value)]);
  }
  add('rest', [to.broken?.name ?? '', String(Object.entries(to.acted).sort()), String(to.pending.length)]);
  return tables;
}

/** The columns that differ between two runs of the same thing, such as generated ids and real times. */
export function leftToChance(one: Tables, other: Tables): Set<string> {
  const columns = new Set<string>();
  for (const [table, rows] of one) {
    const valuesOf = (some: string[][] = [], at: number): string => JSON.stringify(some.map((row) => row[at]).sort());
    for (const at of rows[0]?.keys() ?? []) {
      if (valuesOf(rows, at) !== valuesOf(other.get(table), at)) columns.add(`${table} ${at}`);
    }
  }
  return columns;
}

export function areAlike(one: Tables, other: Tables, ignored: ReadonlySet<string> = new Set()): boolean {
  const textOf = (table: string, rows: string[][] = []): string =>
    String(rows.map((row) => JSON.stringify(row.filter((_, at) => !ignored.has(`${table} ${at}`)))).sort());
  return [...one.keys(), ...other.keys()].every(
    (table) => textOf(table, one.get(table)) === textOf(table, other.get(table)),
  );
}

function fieldsOf(json: string): string[] {
  try {
    return Object.entries(JSON.parse(json) as object).map((field) => JSON.stringify(field));
  } catch {
    return [json];
  }
}

/** A table may have the same row twice. */
function without(rows: readonly string[][], others: readonly string[][]): string[][] {
  const left = new Map<string, number>();
  const count = (row: string[], by: number): number =>
    left.set(row.join(), (left.get(row.join()) ?? 0) + by).get(row.join())!;
  for (const row of others) count(row, 1);
  return rows.filter((row) => count(row, -1) < 0);
}
