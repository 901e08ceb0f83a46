import pg from 'pg';
import { DEFAULT_SCHEMA } from '../../../model/names.js';
import { type Listener, listenTo, unheard } from '../statements.js';
import { fingerprint, type Part, type PartState, type Saved, type Saving } from './part.js';

export interface TablesState extends PartState {
  /** Each table's rows as text, or null when it has none. */
  readonly tables: readonly (string | null)[];
}

export interface Table {
  readonly name: string;
  /** An expression that gives the rows as text. */
  readonly read: string;
  /** Statements that replace the rows with those of a literal. */
  write(rows: string): string;
}

const TABLES = `
  SELECT format('%I.%I', nspname, relname) AS name, (
    SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = class.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') AS columns
  FROM pg_class AS class JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE relkind = 'r' AND nspname !~ '^(pg_|information_schema$)'
    AND (nspname <> $1 OR relname IN ('inbox', 'marks', 'saga_state', 'step_log'))
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = class.oid AND deptype = 'e')
  ORDER BY 1`;

const SEQUENCES = `
  SELECT format('%I.%I', schemaname, sequencename) AS name, last_value FROM pg_sequences
  WHERE schemaname <> $1 AND last_value IS NOT NULL`;
const ADVANCE = `
  SELECT setval(to_regclass(name), greatest(last_value, pg_sequence_last_value(to_regclass(name))))
  FROM json_to_recordset($1) AS other (name text, last_value bigint)`;

/** A throwaway database. Its rows are saved and put back; its sequences only ever go forward, as after a rollback. */
export class Database implements Part {
  /** Set whenever someone other than the test kit may have used it. */
  touched = false;
  /** Set whenever it is sent a statement that no tap sees. */
  untapped = false;
  isOpen = false;
  /** Where the library's tables are, if it has any. */
  schema = DEFAULT_SCHEMA;
  protected tables: Table[] = [];
  /** What the tables hold now, so that only those that differ are written. */
  protected held: readonly (string | null)[] = [];
  private readonly client: pg.Client;
  /** Whether its tables were made through `pg`. If not, nobody hears its users. */
  private isHeard = false;
  private stopListening?: () => void;
  /** How often the tables have been listed. */
  private listings = 0;

  constructor(
    readonly name: string,
    readonly url: string,
  ) {
    // The next query reports a lost connection.
    this.client = new pg.Client(url).on('error', () => undefined);
  }

  get isFullyTapped(): boolean {
    return this.isHeard && !this.untapped;
  }

  get mayHaveBeenUsed(): boolean {
    return this.touched || !this.isHeard;
  }

  use(): void {
    this.touched = true;
    this.isHeard ||= !this.isOpen;
  }

  listen(tap: () => Listener['tap']): void {
    this.stopListening = listenTo(new URL(this.url).pathname.slice(1), {
      used: (isTapped) => {
        this.use();
        this.untapped ||= !isTapped;
      },
      get tap() {
        return tap();
      },
    });
  }

  /** Call once the tables are made. */
  async open(): Promise<void> {
    this.isOpen = true;
    await this.client.connect();
    await this.findTables();
  }

  async findTables(): Promise<void> {
    const rows = await this.peek<{ name: string; columns: string }>(TABLES, [this.schema]);
    this.listings++;
    this.held = [];
    this.tables = rows.map(({ name, columns }) => ({
      name,
      read: `(SELECT array_agg(each_row::text ORDER BY each_row::text COLLATE "C")::text FROM ONLY ${name} AS each_row)`,
      write: (literal) => `DELETE FROM ONLY ${name};
        INSERT INTO ${name} (${columns}) OVERRIDING SYSTEM VALUE SELECT ${columns} FROM unnest(${literal}::${name}[]);`,
    }));
  }

  async query<Row>(sql: string, values?: unknown[]): Promise<Row[]> {
    return (await this.client.query(sql, values)).rows as Row[];
  }

  /** The same for the kit's own statements, which do not count as a use. */
  async peek<Row>(sql: string, values?: unknown[]): Promise<Row[]> {
    return (await unheard(() => this.client.query(sql, values))).rows as Row[];
  }

  /** A snapshot's rows, by table. */
  named({ tables }: TablesState): Map<string, string | null> {
    return new Map(
      this.tables.slice(this.tables.length - tables.length).map(({ name }, at) => [name, tables[at] ?? null]),
    );
  }

  isLibrarys(table: string): boolean {
    return table.replaceAll('"', '').startsWith(`${this.schema}.`);
  }

  /** So that rows which were numbered in the other can be loaded here. */
  async advanceSequences(other: Database): Promise<void> {
    await this.peek(ADVANCE, [JSON.stringify(await other.peek(SEQUENCES, [other.schema]))]);
  }

  async save(_saving: Saving): Promise<Saved> {
    const tables = (this.held = await this.read());
    const snapshot: TablesState = { id: fingerprint(JSON.stringify(tables)), tables };
    return { snapshot };
  }

  async load({ tables }: TablesState, _now: number): Promise<void> {
    const writes = this.tables.flatMap((table, at) => {
      const rows = tables[at] ?? null;
      return rows === this.held[at] ? [] : table.write(rows === null ? 'NULL' : pg.escapeLiteral(rows));
    });
    if (writes.length === 0) return;
    // As a replica, Postgres runs no triggers and checks no foreign keys.
    await this.peek(`SET LOCAL session_replication_role = replica; ${writes.join('\n')}`);
    this.held = tables;
  }

  async close(): Promise<void> {
    this.stopListening?.();
    await this.client.end();
  }

  /** Every table, then the `extra` columns, in one prepared statement. */
  protected async read(prefix = '', ...extra: string[]): Promise<(string | null)[]> {
    const text = `${prefix} SELECT ${[...this.tables.map(({ read }) => read), ...extra].join(', ')}`;
    const { rows } = await unheard(() =>
      this.client.query<(string | null)[]>({ name: `save ${this.listings}`, text, rowMode: 'array' }),
    );
    return rows[0] ?? [];
  }
}
