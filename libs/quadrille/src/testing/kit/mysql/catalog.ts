import { type Fragment, sql } from '../../../drivers/mysql/fragment.js';
import type { Sql } from '../../../drivers/mysql/sql.js';
import { quoted } from '../../../drivers/mysql/tables.js';
import { raw } from './session.js';

export interface Column {
  readonly table: string;
  readonly name: string;
  readonly type: string;
}

export interface Trigger {
  readonly name: string;
  /** What stands between its name and its body. */
  readonly heading: string;
  readonly body: string;
  readonly mode: string;
}

/** By table, the columns that take a value. */
export async function columnsByTable(db: Sql): Promise<Map<string, Column[]>> {
  const columns = await db.rows<Column>(
    sql`SELECT table_name AS 'table', column_name AS name, data_type AS type
      FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
      WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE' AND generation_expression = ''
      ORDER BY table_name, ordinal_position`,
  );
  return Map.groupBy(columns, ({ table }) => table);
}

/** In the order in which they fire. */
export async function triggersOf(db: Sql): Promise<Trigger[]> {
  const rows = await db.rows<Omit<Trigger, 'heading'> & Record<'timing' | 'event' | 'table', string>>(
    sql`SELECT trigger_name AS name, action_timing AS timing, event_manipulation AS event, event_object_table AS 'table',
        action_statement AS body, sql_mode AS mode
      FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY action_order`,
  );
  return rows.map(({ timing, event, table, body, ...rest }) => ({
    ...rest,
    // One that was made among other statements has kept its semicolon.
    body: body.replace(/[;\s]+$/, ''),
    heading: `${timing} ${event} ON ${quoted(table)} FOR EACH ROW`,
  }));
}

/** A stored program is read under the `sql_mode` that it was made in. */
export async function create(db: Sql, mode: string, statement: Fragment): Promise<void> {
  for (const one of [sql`SET SESSION sql_mode = ${mode}`, statement, sql`SET SESSION sql_mode = DEFAULT`])
    await db.run([one]);
}

export function createTrigger(db: Sql, { name, heading, body, mode }: Trigger): Promise<void> {
  return create(db, mode, raw(`CREATE TRIGGER ${quoted(name)} ${heading} ${body}`));
}
