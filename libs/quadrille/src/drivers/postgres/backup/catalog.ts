/** Conditions on Postgres's catalogs, shared by the queries that describe a database. */

/** What initdb makes has lower oids. */
export const FIRST_USER_OID = 16384;

/** The schema is not one of Postgres's own. */
export function inUserSchema(namespace: string): string {
  return `${namespace} IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema')`;
}

/** The object was made by a statement of its own: not by an extension, nor as a part of another object. */
export function standsAlone(catalog: string, oid: string): string {
  return `NOT EXISTS (SELECT FROM pg_depend AS part WHERE part.classid = ${catalog} AND part.objid = ${oid}
    AND part.objsubid = 0 AND part.deptype IN ('e', 'i'))`;
}

/** A catalog's rows that were made by statements of their own, after initdb. It has no `tableoid`. */
export function madeByUsers(catalog: string): string {
  return `(SELECT * FROM ${catalog} AS made
    WHERE oid >= ${FIRST_USER_OID} AND ${standsAlone(`'${catalog}'::regclass`, 'made.oid')})`;
}

/** The users' own tables, views, sequences and the like. With an empty search path, `name` is quoted and qualified. */
export const RELATIONS = `(SELECT *, tableoid, oid::regclass::text AS name FROM pg_class
  WHERE ${inUserSchema('relnamespace')} AND ${standsAlone('pg_class.tableoid', 'pg_class.oid')})`;

/** SQL, to follow FROM, for each column of each relation `r`. */
export const COLUMNS = `${RELATIONS} AS r JOIN pg_attribute ON attrelid = r.oid AND attnum > 0 AND NOT attisdropped`;

/** Everything that users have put in a schema, as `classid` and `objid`, leaving out extensions and privileges. */
export const OBJECTS = `(SELECT DISTINCT classid, objid FROM pg_depend
  WHERE refclassid = 'pg_namespace'::regclass AND ${inUserSchema('refobjid')}
    AND classid::regclass::text NOT IN ('pg_extension', 'pg_default_acl', 'pg_publication_namespace')
    AND ${standsAlone('pg_depend.classid', 'pg_depend.objid')})`;

/** The tables and sequences whose contents an extension leaves to its users, with the WHERE clause that picks those. */
export const EXTENSION_DATA = `(SELECT c.oid, c.oid::regclass::text AS name, relkind, filter,
    has_table_privilege(c.oid, 'SELECT') AND NOT row_security_active(c.oid) AS readable
  FROM pg_extension, unnest(extconfig, extcondition) AS config (relation, filter) JOIN pg_class AS c ON c.oid = relation)`;

/** A function, given by its row of `pg_proc`, reads a table: Postgres has noted so, or its source has `FROM` one. */
export function readsTables(proc: string): string {
  return String.raw`(EXISTS (SELECT FROM pg_depend AS use WHERE use.classid = 'pg_proc'::regclass
      AND use.objid = ${proc}.oid AND use.refclassid = 'pg_class'::regclass)
    OR EXISTS (SELECT FROM regexp_matches(${proc}.prosrc, '\m(?:from|join)\s+(?:[\w"]+\.)?"?(\w+)', 'gi') AS word
      JOIN ${RELATIONS} AS named ON lower(named.relname) = lower(word[1]) AND named.relkind IN ('r', 'p', 'v', 'm')))`;
}

/** The rows of `pg_proc` for the functions and operators in a stored expression. */
export function calledBy(tree: string): string {
  return String.raw`pg_proc WHERE pg_proc.oid IN (
    SELECT id[1]::oid FROM regexp_matches(${tree}::text, ':(?:op)?funcid (\d+)', 'g') AS id)`;
}
