import { dialectOf } from '../../../model/dialect.js';
import { DEFAULT_SCHEMA } from '../../../model/names.js';
import { type Access, nameOf, type Rows } from '../dialect.js';
import { MysqlAccess } from '../mysql/access.js';
import { PostgresAccess } from '../postgres/access.js';
import { type Listener, listenTo } from '../statements.js';
import { fingerprint, type Part, type PartState, type Saved, type Saving } from './part.js';

export interface TablesState extends PartState {
  readonly tables: readonly Rows[];
}

/** A throwaway database. Its rows are saved and put back; its sequences only ever go forward, as after a rollback. */
export class Database implements Part {
  /** Set whenever someone other than the test kit may have used it. */
  touched = false;
  /** Set whenever it is sent a statement that no tap sees. */
  untapped = false;
  isOpen = false;
  /** Where the library's tables are, if it has any. */
  schema = DEFAULT_SCHEMA;
  protected readonly isService: boolean = false;
  /** The tables' names. */
  protected tables: string[] = [];
  /** What the tables hold now, so that only those that differ are written. */
  protected held: readonly Rows[] = [];
  protected readonly access: Access;
  /** Whether its tables were made through a client that is tapped. If not, nobody hears its users. */
  private isHeard = false;
  private stopListening?: () => void;

  constructor(
    readonly name: string,
    readonly url: string,
  ) {
    this.access = dialectOf(url) === 'mysql' ? new MysqlAccess(url) : new PostgresAccess(url);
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
    this.stopListening = listenTo(nameOf(this.url), {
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
    await this.access.connect();
    await this.findTables();
  }

  async findTables(): Promise<void> {
    this.tables = await this.access.findTables(this.schema, this.isService);
    this.held = [];
  }

  query<Row>(sql: string, values?: unknown[]): Promise<Row[]> {
    return this.access.query(sql, values, true);
  }

  /** The same for the kit's own statements, which do not count as a use. */
  peek<Row>(sql: string, values?: unknown[]): Promise<Row[]> {
    return this.access.query(sql, values, false);
  }

  /** A snapshot's rows, by table. */
  named({ tables }: TablesState): Map<string, string | null> {
    return new Map(this.tables.slice(this.tables.length - tables.length).map((name, at) => [name, tables[at] ?? null]));
  }

  /** The columns of each row of a table in a snapshot. */
  parse(rows?: Rows): string[][] {
    return rows ? this.access.parse(rows) : [];
  }

  isLibrarys(table: string): boolean {
    return table.replaceAll('"', '').startsWith(`${this.schema}.`);
  }

  /** So that rows which were numbered in the other can be loaded here. */
  async advanceSequences(other: Database): Promise<void> {
    await this.access.advance(await other.access.sequences(other.schema));
  }

  async save(_saving: Saving): Promise<Saved> {
    const tables = (this.held = (await this.access.read()).tables);
    const snapshot: TablesState = { id: fingerprint(JSON.stringify(tables)), tables };
    return { snapshot };
  }

  async load({ tables }: TablesState, _now: number): Promise<void> {
    const wanted = this.tables.map((_, at) => [at, tables[at] ?? null] as const);
    const changed = new Map(wanted.filter(([at, rows]) => rows !== this.held[at]));
    if (changed.size === 0) return;
    await this.access.write(changed);
    this.held = tables;
  }

  async close(): Promise<void> {
    this.stopListening?.();
    await this.access.close();
  }
}
