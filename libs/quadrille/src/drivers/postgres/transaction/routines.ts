import { SCOPE, type Scope, wider } from '../../lending/statements.js';
import type { Sql } from '../sql.js';
import { scopeOf, wordsOf } from './scope.js';

/** How long the catalog is taken to be unchanged. */
const TTL = 2000;
const REMEMBERED = { statements: 500, length: 4000 };
/** Lower ids are Postgres's own objects. */
const USERS = 'oid >= 16384';

const VERSION = `concat_ws(' ', ${['pg_proc', 'pg_trigger']
  .map((catalog) => `(SELECT sum(xmin::text::bigint) FROM ${catalog} WHERE ${USERS})`)
  .join(', ')})`;

/**
 * The schemas of this service and of any other in the database. No handler calls their functions, but the words in
 * them would pass for settings that a handler has changed.
 */
const QUADRILLE_SCHEMAS = `
  SELECT pronamespace FROM pg_proc JOIN pg_class ON relnamespace = pronamespace
  WHERE proname = 'refuse_commit' AND relname = 'step_log'`;

/** A table's "body" names the routines of its triggers. */
const BODIES = `
  SELECT proname::text AS name, coalesce(pg_get_function_sqlbody(oid), prosrc) AS body FROM pg_proc
  WHERE ${USERS} AND prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))
    AND pronamespace NOT IN (${QUADRILLE_SCHEMAS})
  UNION ALL
  SELECT (SELECT relname::text FROM pg_class WHERE oid = tgrelid), (SELECT proname::text FROM pg_proc WHERE oid = tgfoid)
  FROM pg_trigger WHERE ${USERS} AND NOT tgisinternal`;

/** The database's functions, procedures and triggers that change settings, as `SELECT set_tenant($1)` does unseen. */
export class Routines {
  private scopes = new Map<string, Scope>();
  /** The scopes of the statements seen lately. */
  private readonly known = new Map<string, Scope>();
  private version = '';
  private readAt = -Infinity;

  /** The scope of a statement, with that of the routines which it names or whose tables it names. */
  scopeOf(text: string): Scope {
    let scope = this.known.get(text);
    if (scope !== undefined) return scope;
    const words = this.scopes.size === 0 ? [] : wordsOf(text);
    scope = words.reduce((widest, word) => wider(widest, this.scopes.get(word) ?? SCOPE.none), scopeOf(text));
    if (this.known.size >= REMEMBERED.statements) this.known.clear();
    if (text.length <= REMEMBERED.length) this.known.set(text, scope);
    return scope;
  }

  /** SQL for the value that `refresh` takes. It goes along with another statement, which saves a round trip. */
  get probe(): string {
    return performance.now() - this.readAt < TTL ? 'NULL' : VERSION;
  }

  async refresh(sql: Sql, version: string | null): Promise<void> {
    if (version === null) return;
    const now = performance.now();
    if (version !== this.version) {
      this.scopes = scopesOf(await sql(BODIES));
      this.known.clear();
    }
    this.version = version;
    this.readAt = now;
  }
}

function scopesOf(routines: readonly { name: string; body: string }[]): Map<string, Scope> {
  const callers = new Map<string, Set<string>>();
  const found: [name: string, scope: Scope][] = [];
  for (const routine of routines) {
    const [name = ''] = wordsOf(routine.name);
    found.push([name, scopeOf(routine.body)]);
    for (const word of wordsOf(routine.body)) callers.set(word, (callers.get(word) ?? new Set<string>()).add(name));
  }
  const scopes = new Map<string, Scope>();
  for (const [name, scope] of found) {
    if (scope <= (scopes.get(name) ?? SCOPE.none)) continue;
    scopes.set(name, scope);
    for (const caller of callers.get(name) ?? []) found.push([caller, scope]);
  }
  return scopes;
}
