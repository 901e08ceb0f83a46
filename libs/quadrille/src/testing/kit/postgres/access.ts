import pg from 'pg';
import { COLUMNS } from '../../../drivers/postgres/outbox/batch.js';
import { forSchema } from '../../../drivers/postgres/schema.js';
import { DEFAULT_SCHEMA } from '../../../model/names.js';
import type { OutboxRow } from '../../../ports/outbox-store.js';
import { type Access, FIRST_JOB, type Rows, type Sequences } from '../dialect.js';
import { unheard } from '../statements.js';
import { tapPostgres } from './tap.js';

interface Table {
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
  SELECT format('%I.%I', schemaname, sequencename) AS name, last_value::text AS last FROM pg_sequences
  WHERE schemaname <> $1 AND last_value IS NOT NULL`;
const ADVANCE = `
  SELECT setval(to_regclass(name), greatest(last, pg_sequence_last_value(to_regclass(name))))
  FROM json_to_recordset($1) AS other (name text, last bigint)`;

// Nothing is pruned here, so the times that only pruning reads are fixed: they would tell equal states apart.
const FREEZE = `
  CREATE OR REPLACE FUNCTION quadrille.now() RETURNS timestamptz LANGUAGE plpgsql STABLE
    AS 'BEGIN RETURN (SELECT to_timestamp(ms / 1000.0) FROM quadrille.clock); END';
  ALTER TABLE quadrille.inbox ALTER received_at SET DEFAULT 'epoch';
  ALTER TABLE quadrille.marks ALTER changed_at SET DEFAULT 'epoch';
  ALTER TABLE quadrille.step_log ALTER logged_at SET DEFAULT 'epoch';
  ALTER TABLE quadrille.jobs ALTER seq RESTART WITH ${FIRST_JOB};`;

const MAKE_DUE = `UPDATE quadrille.jobs SET state = 'waiting', due_at = to_timestamp($2 / 1000.0) WHERE seq = $1`;
const NEW_IDS = 'SELECT id::text FROM quadrille.outbox UNION ALL SELECT position FROM quadrille.jobs';

const FIELD = /(?<=^\(|,)(?:"(?:[^"]|"")*"|[^,)]*)/g;
const TEXT_ARRAY = 1009 as Parameters<typeof pg.types.getTypeParser>[0];
const parseArray = pg.types.getTypeParser(TEXT_ARRAY) as (text: string) => string[];

export class PostgresAccess implements Access {
  private readonly client: pg.Client;
  private tables: Table[] = [];
  private schema = DEFAULT_SCHEMA;
  private isService = false;
  /** How often the tables have been listed. */
  private listings = 0;

  constructor(url: string) {
    tapPostgres();
    // The next query reports a lost connection.
    this.client = new pg.Client(url).on('error', () => undefined);
  }

  async connect(): Promise<void> {
    await this.client.connect();
  }

  async query<Row>(sql: string, values?: unknown[], isHeard = false): Promise<Row[]> {
    const send = (): Promise<pg.QueryResult> => this.client.query(sql, values);
    return (await (isHeard ? send() : unheard(send))).rows as Row[];
  }

  async findTables(schema: string, isService: boolean): Promise<string[]> {
    [this.schema, this.isService] = [schema, isService];
    const rows = await this.query<{ name: string; columns: string }>(TABLES, [schema]);
    this.listings++;
    this.tables = rows.map(({ name, columns }) => ({
      name,
      read: `(SELECT array_agg(each_row::text ORDER BY each_row::text COLLATE "C")::text FROM ONLY ${name} AS each_row)`,
      write: (literal) => `DELETE FROM ONLY ${name};
        INSERT INTO ${name} (${columns}) OVERRIDING SYSTEM VALUE SELECT ${columns} FROM unnest(${literal}::${name}[]);`,
    }));
    if (isService) this.tables.unshift(...this.serviceTables());
    return this.tables.map(({ name }) => name);
  }

  /** In one prepared statement. */
  async read(): Promise<{ tables: Rows[]; outbox: OutboxRow[] }> {
    const [prefix, sent] = this.isService
      ? [
          `WITH sent AS (DELETE FROM quadrille.outbox RETURNING ${COLUMNS})`,
          '(SELECT json_agg(sent ORDER BY seq::bigint)::text FROM sent)',
        ]
      : ['', 'NULL'];
    const text = `${forSchema(prefix, this.schema)} SELECT ${[sent, ...this.tables.map(({ read }) => read)].join(', ')}`;
    const { rows } = await unheard(() =>
      this.client.query<Rows[]>({ name: `save ${this.listings}`, text, rowMode: 'array' }),
    );
    const [outbox, ...tables] = rows[0]!;
    return { tables, outbox: JSON.parse(outbox ?? '[]') as OutboxRow[] };
  }

  async write(tables: ReadonlyMap<number, Rows>): Promise<void> {
    const writes = [...tables].map(([at, rows]) =>
      this.tables[at]!.write(rows === null ? 'NULL' : pg.escapeLiteral(rows)),
    );
    // As a replica, Postgres runs no triggers and checks no foreign keys.
    await this.query(`SET LOCAL session_replication_role = replica; ${writes.join('\n')}`);
  }

  parse(rows: string): string[][] {
    return parseArray(rows).map((row) => row.match(FIELD) ?? []);
  }

  sequences(schema: string): Promise<Sequences> {
    return this.query(SEQUENCES, [schema]);
  }

  async advance(sequences: Sequences): Promise<void> {
    await this.query(ADVANCE, [JSON.stringify(sequences)]);
  }

  async freeze(now: number): Promise<void> {
    await this.query(forSchema(`CREATE TABLE quadrille.clock AS SELECT ${now}::bigint AS ms; ${FREEZE}`, this.schema));
  }

  async makeDue(seq: string, at: number): Promise<void> {
    await this.query(forSchema(MAKE_DUE, this.schema), [seq, at]);
  }

  async newIds(): Promise<string[]> {
    return (await this.query<{ id: string }>(forSchema(NEW_IDS, this.schema))).map(({ id }) => id);
  }

  close(): Promise<void> {
    return this.client.end();
  }

  private serviceTables(): Table[] {
    const [clock, jobs] = ['quadrille.clock', 'quadrille.jobs'].map((table) => forSchema(table, this.schema));
    return [
      {
        name: `${this.schema}.clock`,
        read: `(SELECT ms::text FROM ${clock})`,
        write: (ms) => `UPDATE ${clock} SET ms = ${ms};`,
      },
      {
        name: `${this.schema}.jobs`,
        read: `(SELECT json_agg(jobs ORDER BY seq)::text FROM ${jobs})`,
        write: (rows) => `DELETE FROM ${jobs};
          INSERT INTO ${jobs} SELECT * FROM json_populate_recordset(NULL::${jobs}, ${rows});`,
      },
    ];
  }
}
