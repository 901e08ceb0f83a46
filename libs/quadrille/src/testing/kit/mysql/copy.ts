import { sql } from '../../../drivers/mysql/fragment.js';
import { quoted } from '../../../drivers/mysql/tables.js';
import { nameOf } from '../dialect.js';
import { columnsByTable, create, createTrigger, triggersOf } from './catalog.js';
import { KitSession, raw } from './session.js';

type Shown = Record<string, string>;

/** MySQL has no templates. This copies tables with their rows, routines, views and triggers into an empty database. */
export async function copyDatabase(fromUrl: string, toUrl: string): Promise<void> {
  const [from, to] = await Promise.all([KitSession.open(fromUrl), KitSession.open(toUrl)]);
  const shown = (kind: string, name: string): Promise<Shown> => from.row(raw(`SHOW CREATE ${kind} ${quoted(name)}`));
  try {
    for (const [table, columns] of await columnsByTable(from)) {
      const names = columns.map(({ name }) => quoted(name)).join();
      await to.run([
        sql`SET SESSION foreign_key_checks = OFF, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'`,
        raw((await shown('TABLE', table))['Create Table']!),
        raw(`INSERT INTO ${quoted(table)} (${names}) SELECT ${names} FROM ${nameOf(fromUrl)}.${quoted(table)}`),
      ]);
    }
    const routines = sql`SELECT routine_type AS kind, routine_name AS name FROM information_schema.routines WHERE routine_schema = DATABASE()`;
    for (const { kind, name } of await from.rows<{ kind: string; name: string }>(routines)) {
      const {
        sql_mode: mode,
        'Create Function': ofFunction,
        'Create Procedure': ofProcedure,
      } = await shown(kind, name);
      await create(to, mode!, raw(ofFunction ?? ofProcedure!));
    }
    const views = await from.rows<{ name: string }>(
      sql`SELECT table_name AS name FROM information_schema.views WHERE table_schema = DATABASE()`,
    );
    await createViews(
      to,
      await Promise.all(views.map(async ({ name }) => (await shown('VIEW', name))['Create View']!)),
    );
    for (const trigger of await triggersOf(from)) await createTrigger(to, trigger);
  } finally {
    await Promise.all([from.close(), to.close()]);
  }
}

/** One view may need another, so those that fail are tried again for as long as some succeed. */
async function createViews(db: KitSession, statements: readonly string[]): Promise<void> {
  const results = await Promise.allSettled(statements.map((statement) => db.run([raw(statement)])));
  const failure = results.find((result) => result.status === 'rejected');
  if (!failure) return;
  const left = statements.filter((_, at) => results[at]!.status === 'rejected');
  if (left.length === statements.length) throw failure.reason;
  await createViews(db, left);
}
