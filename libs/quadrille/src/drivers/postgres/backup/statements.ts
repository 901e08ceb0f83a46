import {
  calledBy,
  COLUMNS,
  FIRST_USER_OID,
  inUserSchema,
  madeByUsers,
  readsTables,
  RELATIONS,
  standsAlone,
} from './catalog.js';

/*
 * Queries whose rows are the statements that make a database's schema again. Postgres writes all the hard parts itself,
 * through its pg_get_*def functions. What these leave out, `copyable.ts` refuses. They run on Postgres 14 and later.
 */

/** Starts a statement that the restoring role may have no right to run, and that no rows depend on. */
export const OPTIONAL = '/* optional */ ';

const optional = (query: string): string => `SELECT '${OPTIONAL}' || statement FROM (${query}) AS found (statement)`;

const TYPES = `(SELECT *, oid::regtype::text AS name FROM pg_type
  WHERE ${inUserSchema('typnamespace')} AND ${standsAlone('pg_type.tableoid', 'pg_type.oid')})`;

/** With those that belong to constraints, and without those whose building failed. */
const INDEXES = `(SELECT i.*, pg_index.*, i.oid::regclass::text AS name, r.name AS table_name
  FROM ${RELATIONS} AS r JOIN pg_index ON indrelid = r.oid JOIN pg_class AS i ON i.oid = indexrelid
  WHERE indisvalid OR r.relkind = 'p')`;

const collate = (own: string, type: string): string =>
  `(SELECT ' COLLATE ' || ${own}::regcollation FROM pg_type AS base WHERE base.oid = ${type} AND base.typcollation <> ${own})`;

/** Newer versions keep NOT NULL as a constraint with a name. One that is not valid comes after the rows. */
const notNull = (constraint: string): string => `coalesce((
  SELECT CASE WHEN convalidated
    THEN concat(' CONSTRAINT ', quote_ident(conname), ' NOT NULL', CASE WHEN connoinherit THEN ' NO INHERIT' END) ELSE '' END
  FROM pg_constraint WHERE contype = 'n' AND ${constraint}), ' NOT NULL')`;

const columnsOf = (relation: string): string => `(
  SELECT string_agg(concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod), ${collate('attcollation', 'atttypid')},
    CASE WHEN attgenerated <> '' THEN format(' GENERATED ALWAYS AS (%s)', pg_get_expr(adbin, adrelid)) END,
    CASE WHEN attgenerated = 's' THEN ' STORED' END,
    CASE WHEN attnotnull THEN ${notNull('conrelid = attrelid AND conkey[1] = attnum')} END), ', ' ORDER BY attnum)
  FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
  WHERE attrelid = ${relation} AND attnum > 0 AND NOT attisdropped)`;

const settings = (options: string, prefix = ''): string => `(
  SELECT string_agg(format('${prefix}%I = %L', option_name, option_value), ', ') FROM pg_options_to_table(${options}))`;

const TOAST_OPTIONS = '(SELECT reloptions FROM pg_class AS toast WHERE toast.oid = r.reltoastrelid)';
const OPTIONS = `' WITH (' || nullif(concat_ws(', ', ${settings('r.reloptions')}, ${settings(TOAST_OPTIONS, 'toast.')}), '') || ')'`;
const METHOD = `(SELECT ' USING ' || quote_ident(amname) FROM pg_am WHERE pg_am.oid = relam AND (amname <> 'heap' OR relkind = 'p'))`;
const UNLOGGED = `CASE relpersistence WHEN 'u' THEN 'UNLOGGED ' END`;
const QUERY = `rtrim(pg_get_viewdef(r.oid), ';')`;
const SEQUENCE_OPTIONS = `format('AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s %sCYCLE',
  seqtypid::regtype, seqincrement, seqmin, seqmax, seqstart, seqcache, CASE WHEN NOT seqcycle THEN 'NO ' END)`;

/** Each column of each relation, with the sequence that it owns. */
const OWNED_SEQUENCES = `${COLUMNS}
  JOIN pg_depend ON refclassid = r.tableoid AND refobjid = r.oid AND refobjsubid = attnum AND classid = r.tableoid
  JOIN pg_sequence ON seqrelid = objid`;

const enabling = (state: string): string =>
  `CASE ${state} WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' END`;

/** The domain `t` may be used inside an array or a composite. Postgres cannot then test its values against a new check. */
const IS_NESTED = `(EXISTS (SELECT FROM pg_type WHERE typbasetype IN (t.oid, t.typarray))
  OR EXISTS (SELECT FROM pg_attribute WHERE atttypid = t.typarray OR atttypid IN (
    SELECT unnest(ARRAY[whole.oid, whole.typarray]) FROM pg_type AS whole
    JOIN pg_attribute AS part ON part.attrelid = whole.typrelid WHERE part.atttypid = t.oid)))`;

/** A domain's check can go before the rows if they are sure to pass it, or likely to and it cannot go after them. */
const IS_EARLY = `convalidated AND contype = 'c' AND conbin::text !~ 'SQLVALUEFUNCTION' AND NOT EXISTS (
  SELECT FROM ${calledBy('conbin')} AND (provolatile <> 'i'
    OR pg_proc.oid >= ${FIRST_USER_OID} AND (NOT ${IS_NESTED} OR ${readsTables('pg_proc')})))`;

const domainConstraints = (condition: string): string => `
  SELECT format('ALTER DOMAIN %s ADD CONSTRAINT %I %s', name, conname, pg_get_constraintdef(c.oid))
  FROM ${TYPES} AS t JOIN pg_constraint AS c ON contypid = t.oid WHERE ${condition} ORDER BY c.oid`;

export const BEFORE_ROWS: readonly string[] = [
  // IF NOT EXISTS would ask for the right to create a schema even where one is ready.
  `SELECT format('DO %L', format('BEGIN IF to_regnamespace(%L) IS NULL THEN CREATE SCHEMA %I; END IF; END',
     quote_ident(nspname), nspname))
   FROM pg_namespace WHERE ${inUserSchema('oid')} AND ${standsAlone('pg_namespace.tableoid', 'pg_namespace.oid')}
   ORDER BY oid`,

  `SELECT format('CREATE EXTENSION IF NOT EXISTS %I SCHEMA %s', extname, extnamespace::regnamespace)
   FROM pg_extension WHERE extname <> 'plpgsql' ORDER BY oid`,

  `SELECT format('CREATE TYPE %s AS ENUM (%s)', name,
     (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid))
   FROM ${TYPES} AS t WHERE typtype = 'e' ORDER BY oid`,

  `SELECT concat('CREATE DOMAIN ', name, ' AS ', format_type(typbasetype, typtypmod),
     ${collate('t.typcollation', 't.typbasetype')}, CASE WHEN typnotnull THEN ${notNull('contypid = t.oid')} END)
   FROM ${TYPES} AS t WHERE typtype = 'd' ORDER BY oid`,

  `SELECT format('CREATE TYPE %s AS (%s)', name, ${columnsOf('typrelid')})
   FROM ${TYPES} AS t WHERE typtype = 'c' ORDER BY oid`,

  `SELECT format('CREATE %sSEQUENCE %s %s', ${UNLOGGED}, name, ${SEQUENCE_OPTIONS})
   FROM ${RELATIONS} AS r JOIN pg_sequence ON seqrelid = r.oid ORDER BY r.oid`,

  `SELECT pg_get_functiondef(oid) FROM pg_proc WHERE prokind IN ('f', 'p')
     AND ${inUserSchema('pronamespace')} AND ${standsAlone('pg_proc.tableoid', 'pg_proc.oid')} ORDER BY oid`,

  optional(`SELECT concat('CREATE CAST (', castsource::regtype, ' AS ', casttarget::regtype, ') ',
       CASE castmethod WHEN 'f' THEN 'WITH FUNCTION ' || castfunc::regprocedure WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
       CASE castcontext WHEN 'a' THEN ' AS ASSIGNMENT' WHEN 'i' THEN ' AS IMPLICIT' END)
     FROM ${madeByUsers('pg_cast')} AS own ORDER BY oid`),

  domainConstraints(IS_EARLY),

  // A partition is made as a table of its own, since its columns may differ from its parent's in order and defaults.
  `SELECT concat('CREATE ', ${UNLOGGED}, 'TABLE ', name, ' (', ${columnsOf('r.oid')}, ')',
     ' PARTITION BY ' || pg_get_partkeydef(r.oid), ${METHOD}, ${OPTIONS})
   FROM ${RELATIONS} AS r WHERE relkind IN ('r', 'p') ORDER BY oid`,

  `SELECT format('ALTER TABLE %s ATTACH PARTITION %s %s', inhparent::regclass, name, pg_get_expr(relpartbound, r.oid))
   FROM ${RELATIONS} AS r JOIN pg_inherits ON inhrelid = r.oid WHERE relkind IN ('r', 'p') ORDER BY r.oid`,

  // A view may need a key, which comes after the rows, while a table or function needs the view's columns. Until then
  // this stands in for it, and fails if it is read.
  `SELECT format('CREATE VIEW %s AS SELECT %s WHERE 1 / 0 = 0', name, (
     SELECT string_agg(concat('NULL::', format_type(atttypid, atttypmod), ${collate('attcollation', 'atttypid')},
       ' AS ', quote_ident(attname)), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = r.oid AND attnum > 0))
   FROM ${RELATIONS} AS r WHERE relkind = 'v' ORDER BY oid`,

  `SELECT concat('CREATE MATERIALIZED VIEW ', name, ${METHOD}, ${OPTIONS}, ' AS ', ${QUERY}, ' WITH NO DATA')
   FROM ${RELATIONS} AS r WHERE relkind = 'm' ORDER BY oid`,

  `SELECT concat(
     format('ALTER TABLE %s ALTER %I ADD GENERATED %s AS IDENTITY (SEQUENCE NAME %s); ALTER SEQUENCE %4$s %s RESTART',
       name, attname, CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END, seqrelid::regclass, ${SEQUENCE_OPTIONS}),
     (SELECT format('; ALTER SEQUENCE %s SET %sLOGGED', seqrelid::regclass, CASE s.relpersistence WHEN 'u' THEN 'UN' END)
      FROM pg_class AS s WHERE s.oid = seqrelid AND s.relpersistence <> r.relpersistence
        AND current_setting('server_version_num')::int >= 150000))
   FROM ${OWNED_SEQUENCES} WHERE deptype = 'i' ORDER BY seqrelid`,

  // Apart from the domain, since it may call a function that returns one.
  `SELECT format('ALTER DOMAIN %s SET DEFAULT %s', name, pg_get_expr(typdefaultbin, 0))
   FROM ${TYPES} AS t WHERE typtype = 'd' AND typdefaultbin IS NOT NULL ORDER BY oid`,

  `SELECT format('ALTER TABLE ONLY %s ALTER %I SET DEFAULT %s', name, attname, pg_get_expr(adbin, adrelid))
   FROM ${COLUMNS} JOIN pg_attrdef ON adrelid = r.oid AND adnum = attnum WHERE attgenerated = '' ORDER BY r.oid, attnum`,

  `SELECT format('ALTER TABLE ONLY %s ALTER %I SET %s', name, attname, setting)
   FROM ${COLUMNS} JOIN pg_type ON pg_type.oid = atttypid, unnest(ARRAY[
     'STORAGE ' || CASE nullif(attstorage, typstorage)
       WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END,
     'COMPRESSION ' || CASE attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END,
     'STATISTICS ' || nullif(attstattarget, -1), '(' || ${settings('attoptions')} || ')']) AS setting
   WHERE relkind IN ('r', 'p', 'm') AND setting IS NOT NULL ORDER BY r.oid, attnum`,
];

const constraints = (only: '' | 'ONLY', condition: string): string => `
  SELECT format('ALTER TABLE ${only} %s ADD CONSTRAINT %I %s', name, conname, pg_get_constraintdef(c.oid))
  FROM ${RELATIONS} AS r JOIN pg_constraint AS c ON conrelid = r.oid WHERE ${condition} ORDER BY c.oid`;

/** Keys and triggers come last, so that rows load in any order and set nothing off. */
export const AFTER_ROWS: readonly string[] = [
  `SELECT format('ALTER SEQUENCE %s OWNED BY %s.%I', seqrelid::regclass, name, attname)
   FROM ${OWNED_SEQUENCES} WHERE deptype = 'a' ORDER BY seqrelid`,

  // Each partition gets its own keys and indexes, with their own names, and those are then attached to its parent's.
  constraints('ONLY', `contype IN ('p', 'u', 'x')`),

  `SELECT pg_get_indexdef(i.oid) FROM ${INDEXES} AS i WHERE ${standsAlone(`'pg_class'::regclass`, 'i.oid')} ORDER BY i.oid`,

  `SELECT format('ALTER INDEX %s ATTACH PARTITION %s', inhparent::regclass, name)
   FROM ${INDEXES} AS i JOIN pg_inherits ON inhrelid = i.oid ORDER BY i.oid`,

  `SELECT format('ALTER INDEX %s SET (%s)', name, ${settings('reloptions')})
   FROM ${INDEXES} AS i JOIN pg_constraint ON conindid = i.oid AND contype IN ('p', 'u')
   WHERE reloptions IS NOT NULL AND relkind = 'i' ORDER BY i.oid`,

  `SELECT format('ALTER INDEX %s ALTER %s SET STATISTICS %s', name, attnum, attstattarget)
   FROM ${INDEXES} AS i JOIN pg_attribute ON attrelid = i.oid WHERE attstattarget >= 0 AND attnum > 0 ORDER BY i.oid, attnum`,

  `SELECT format('ALTER TABLE %s CLUSTER ON %I', table_name, relname) FROM ${INDEXES} AS i WHERE indisclustered ORDER BY i.oid`,

  `SELECT concat('CREATE OR REPLACE VIEW ', name, ${OPTIONS}, ' AS ', ${QUERY})
   FROM ${RELATIONS} AS r WHERE relkind = 'v' ORDER BY oid`,

  domainConstraints(`contype = 'c' AND NOT (${IS_EARLY})`),

  constraints('', `(contype IN ('c', 'f') OR contype = 'n' AND NOT convalidated) AND conislocal AND conparentid = 0`),

  `SELECT 'REFRESH MATERIALIZED VIEW ' || name FROM ${RELATIONS} AS r WHERE relkind = 'm' AND relispopulated ORDER BY oid`,

  `SELECT concat(pg_get_statisticsobjdef(s.oid),
     format('; ALTER STATISTICS %s.%I SET STATISTICS ', stxnamespace::regnamespace, stxname) || nullif(stxstattarget, -1))
   FROM ${RELATIONS} AS r JOIN pg_statistic_ext AS s ON stxrelid = r.oid ORDER BY s.oid`,

  `SELECT pg_get_triggerdef(t.oid) FROM ${RELATIONS} AS r JOIN pg_trigger AS t ON tgrelid = r.oid
   WHERE NOT tgisinternal AND tgparentid = 0 ORDER BY t.oid`,

  // Postgres 14 calls a partition's copy of a trigger internal.
  `SELECT format('ALTER TABLE ONLY %s %s TRIGGER %I', name, ${enabling('tgenabled')}, tgname)
   FROM ${RELATIONS} AS r JOIN pg_trigger AS t ON tgrelid = r.oid
   WHERE tgenabled <> 'O' AND (NOT tgisinternal OR tgconstraint = 0) ORDER BY t.oid`,

  `SELECT concat(pg_get_ruledef(w.oid), ' ALTER TABLE ' || name || ' ' || ${enabling('ev_enabled')} || ' RULE ' || quote_ident(rulename))
   FROM ${RELATIONS} AS r JOIN pg_rewrite AS w ON ev_class = r.oid WHERE rulename <> '_RETURN' ORDER BY w.oid`,

  `SELECT concat(format('CREATE POLICY %I ON %I.%I AS %s FOR %s TO ', policyname, schemaname, tablename, permissive, cmd),
     (SELECT string_agg(quote_ident(role), ', ') FROM unnest(roles) AS role),
     ' USING (' || qual || ')', ' WITH CHECK (' || with_check || ')')
   FROM pg_policies WHERE format('%I.%I', schemaname, tablename) IN (SELECT name FROM ${RELATIONS} AS r) ORDER BY 1`,

  `SELECT format('ALTER TABLE %s %s ROW LEVEL SECURITY', name, verb) FROM ${RELATIONS} AS r,
     unnest(ARRAY[CASE WHEN relrowsecurity THEN 'ENABLE' END, CASE WHEN relforcerowsecurity THEN 'FORCE' END]) AS verb
   WHERE verb IS NOT NULL ORDER BY oid`,

  // A table keeps this setting when its index is dropped, and then there is nothing to say.
  `SELECT format('ALTER TABLE ONLY %s REPLICA IDENTITY %s', name, kind) FROM ${RELATIONS} AS r, LATERAL (
     SELECT CASE relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING'
       ELSE (SELECT 'USING INDEX ' || quote_ident(i.relname) FROM pg_index JOIN pg_class AS i ON i.oid = indexrelid
             WHERE indrelid = r.oid AND indisreplident) END) AS found (kind)
   WHERE relkind IN ('r', 'p') AND relreplident <> 'd' AND kind IS NOT NULL ORDER BY oid`,

  `SELECT format('ALTER %s %s DEPENDS ON EXTENSION %I', replace(object.type, 'partitioned ', ''), object.identity, extname)
   FROM pg_depend JOIN pg_extension ON pg_extension.oid = refobjid, pg_identify_object(classid, objid, 0) AS object
   WHERE deptype = 'x' ORDER BY objid`,
];

/** They come after all else, so that no event trigger hears the restore. */
export const EXTRAS: readonly string[] = [
  `SELECT 'DROP SCHEMA IF EXISTS public' WHERE to_regnamespace('public') IS NULL`,

  `SELECT concat('CREATE PUBLICATION ', quote_ident(pubname), CASE WHEN puballtables THEN ' FOR ALL TABLES' END,
     format(' WITH (publish = %L, publish_via_partition_root = %s', concat_ws(', ',
       CASE WHEN pubinsert THEN 'insert' END, CASE WHEN pubupdate THEN 'update' END,
       CASE WHEN pubdelete THEN 'delete' END, CASE WHEN pubtruncate THEN 'truncate' END), pubviaroot::text),
     CASE to_json(p) ->> 'pubgencols' WHEN 's' THEN ', publish_generated_columns = stored' END, ')')
   FROM pg_publication AS p ORDER BY oid`,

  // Postgres 14 has neither column lists nor row filters. There, the names fall through to `absent`.
  `SELECT statement FROM (SELECT NULL::int2vector AS prattrs, NULL::pg_node_tree AS prqual) AS absent, LATERAL (
     SELECT concat('ALTER PUBLICATION ', quote_ident(pubname), ' ADD TABLE ONLY ', prrelid::regclass,
       ' (' || (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
                WHERE attrelid = prrelid AND attnum = ANY (prattrs::int2[])) || ')',
       ' WHERE (' || pg_get_expr(prqual, prrelid) || ')') AS statement
     FROM pg_publication AS p JOIN pg_publication_rel AS member ON prpubid = p.oid ORDER BY member.oid) AS members`,

  `SELECT format('ALTER PUBLICATION %I ADD TABLES IN SCHEMA %s', pubname, schema.refobjid::regnamespace)
   FROM pg_depend AS schema JOIN pg_depend AS own USING (classid, objid) JOIN pg_publication AS p ON p.oid = own.refobjid
   WHERE classid = to_regclass('pg_publication_namespace') AND schema.refclassid = 'pg_namespace'::regclass
     AND own.refclassid = p.tableoid ORDER BY objid`,

  `SELECT format('COMMENT ON %s %s IS %L',
     CASE WHEN objsubid > 0 THEN 'COLUMN' WHEN type LIKE '% constraint' THEN 'CONSTRAINT'
       WHEN type = 'statistics object' THEN 'STATISTICS' WHEN type = 'composite type' THEN 'TYPE' ELSE upper(type) END,
     CASE WHEN type = 'domain constraint' THEN (
       SELECT format('%I ON DOMAIN %s', conname, contypid::regtype) FROM pg_constraint WHERE oid = objoid) ELSE identity END,
     description)
   FROM pg_description, pg_identify_object(classoid, objoid, objsubid)
   WHERE (objoid >= ${FIRST_USER_OID} OR type = 'schema' AND identity = 'public' AND description <> 'standard public schema')
     AND coalesce(schema, '') !~ '^pg_' AND (type <> 'extension' OR description NOT IN (
       SELECT comment FROM pg_available_extensions WHERE comment IS NOT NULL))
     AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = classoid AND objid = objoid AND deptype = 'e')
   ORDER BY objoid, objsubid`,

  `SELECT concat('CREATE EVENT TRIGGER ', quote_ident(evtname), ' ON ', evtevent,
     ' WHEN TAG IN (' || (SELECT string_agg(quote_literal(tag), ', ') FROM unnest(evttags) AS tag) || ')',
     ' EXECUTE FUNCTION ', evtfoid::regprocedure,
     '; ALTER EVENT TRIGGER ' || quote_ident(evtname) || ' ' || ${enabling('evtenabled')})
   FROM ${madeByUsers('pg_event_trigger')} AS own ORDER BY oid`,
].map(optional);
