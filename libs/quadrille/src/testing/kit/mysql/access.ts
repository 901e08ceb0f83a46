import { sql } from '../../../drivers/mysql/fragment.js';
import { migrationSql } from '../../../drivers/mysql/migrate.js';
import { deletePacks, eventsIn, readPacks } from '../../../drivers/mysql/outbox/packs.js';
import { quoted, Tables, virtualClocks } from '../../../drivers/mysql/tables.js';
import type { OutboxRow } from '../../../ports/outbox-store.js';
import { type Access, FIRST_JOB, nameOf, type Rows, type Sequences } from '../dialect.js';
import { unheard } from '../statements.js';
import { columnsByTable, createTrigger, triggersOf } from './catalog.js';
import { KitSession, raw } from './session.js';
import { jobsTable, plainTable, type Table } from './tables.js';
import { tapMysql } from './tap.js';

/** The library's tables that a state includes. The times that only pruning reads would tell equal states apart. */
const KEPT: Record<string, string[]> = {
  inbox: ['received_at'],
  marks: ['changed_at'],
  saga_state: [],
  step_log: ['logged_at'],
};

/** MySQL cannot turn triggers off, so the kit makes each of them look at this variable first. */
const UNLESS_LOADING = 'IF @quadrille_loading IS NULL THEN ';

export class MysqlAccess implements Access {
  private session?: KitSession;
  private tables: Table[] = [];
  private isService = false;

  constructor(private readonly url: string) {
    tapMysql();
  }

  private get db(): KitSession {
    return this.session!;
  }

  async connect(): Promise<void> {
    this.session = await KitSession.open(this.url);
    await this.db.run([sql`SET SESSION information_schema_stats_expiry = 0`]);
  }

  async query<Row>(text: string, values: unknown[] | undefined, isHeard: boolean): Promise<Row[]> {
    const send = (): Promise<[unknown, unknown]> => this.db.connection.promise().query(text, values);
    const [rows] = await (isHeard ? send() : unheard(send));
    return Array.isArray(rows) ? (rows as Row[]) : [];
  }

  async findTables(schema: string, isService: boolean): Promise<string[]> {
    const { db } = this;
    db.tables = new Tables(nameOf(this.url), schema);
    this.isService = isService;
    this.tables = [...(await columnsByTable(db))].flatMap(([name, columns]) => {
      if (!isLibrarys(name, schema)) return plainTable(name, columns);
      const own = name.slice(`${schema}_`.length);
      return own in KEPT ? plainTable(`${schema}.${own}`, columns, KEPT[own]) : [];
    });
    if (isService) this.tables.unshift(this.clock(schema), jobsTable(schema));

    const triggers = await triggersOf(db);
    if (triggers.some(({ body }) => !body.startsWith(UNLESS_LOADING))) {
      await db.run(triggers.map(({ name }) => raw(`DROP TRIGGER ${quoted(name)}`)));
      for (const { body, ...trigger } of triggers) {
        await createTrigger(db, {
          ...trigger,
          body: body.startsWith(UNLESS_LOADING) ? body : `${UNLESS_LOADING}${body}\n; END IF`,
        });
      }
    }
    return this.tables.map(({ name }) => name);
  }

  async read(): Promise<{ tables: Rows[]; outbox: OutboxRow[] }> {
    const { db, tables } = this;
    const results = await db.run(tables.map(({ select }) => select));
    const packs = this.isService ? await readPacks(db, sql`TRUE`) : [];
    await db.run(deletePacks(packs));
    return { tables: tables.map((table, at) => table.read(results[at]!.rows)), outbox: packs.flatMap(eventsIn) };
  }

  async write(tables: ReadonlyMap<number, Rows>): Promise<void> {
    const writes = [...tables].flatMap(([at, rows]) => this.tables[at]!.write(rows));
    if (writes.length === 0) return;
    await this.db.run([
      sql`SET @quadrille_loading = TRUE, SESSION foreign_key_checks = OFF, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'`,
      sql`START TRANSACTION`,
      ...writes,
      sql`COMMIT`,
      sql`SET @quadrille_loading = NULL, SESSION foreign_key_checks = DEFAULT, sql_mode = DEFAULT`,
    ]);
  }

  parse(rows: string): string[][] {
    return (JSON.parse(rows) as unknown[][]).map((cells) => cells.map((cell) => JSON.stringify(cell)));
  }

  async sequences(schema: string): Promise<Sequences> {
    const all = await this.db.rows<Sequences[number]>(
      sql`SELECT table_name AS name, auto_increment - 1 AS 'last:text' FROM information_schema.tables
        WHERE table_schema = DATABASE() AND auto_increment IS NOT NULL`,
    );
    return all.filter(({ name }) => !isLibrarys(name, schema));
  }

  async advance(sequences: Sequences): Promise<void> {
    const own = new Map((await this.sequences(this.db.tables.schema)).map(({ name, last }) => [name, BigInt(last)]));
    const ahead = sequences.filter(({ name, last }) => own.has(name) && BigInt(last) > own.get(name)!);
    await this.db.run(
      ahead.map(({ name, last }) => sql`ALTER TABLE ${raw(quoted(name))} AUTO_INCREMENT = ${BigInt(last) + 1n}`),
    );
  }

  async freeze(now: number): Promise<void> {
    virtualClocks.set(nameOf(this.url), now);
    await this.db.run([sql`ALTER TABLE quadrille.jobs AUTO_INCREMENT = ${FIRST_JOB}`]);
  }

  async makeDue(seq: string, at: number): Promise<void> {
    await this.db.run([sql`UPDATE quadrille.jobs SET state = 'waiting', due_at = ${at} WHERE seq = ${BigInt(seq)}`]);
  }

  async newIds(): Promise<string[]> {
    const emitted = (await readPacks(this.db, sql`TRUE`)).flatMap(eventsIn);
    const scheduled = await this.db.rows<{ id: string }>(sql`SELECT position AS id FROM quadrille.jobs`);
    return [...emitted, ...scheduled].map(({ id }) => id);
  }

  async close(): Promise<void> {
    virtualClocks.delete(nameOf(this.url));
    await this.session?.close();
  }

  private clock(schema: string): Table {
    return {
      name: `${schema}.clock`,
      select: sql`SELECT quadrille.now() AS 'now:text'`,
      read: ([row]) => (row as { now: string }).now,
      write: (now) => (virtualClocks.set(nameOf(this.url), Number(now)), []),
    };
  }
}

function isLibrarys(table: string, schema: string): boolean {
  return migrationSql(0, schema).includes(`CREATE TABLE IF NOT EXISTS ${table} (`);
}
