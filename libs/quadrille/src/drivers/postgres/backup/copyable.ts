import type { PoolClient } from 'pg';
import {
  calledBy,
  COLUMNS,
  EXTENSION_DATA,
  FIRST_USER_OID,
  inUserSchema,
  madeByUsers,
  OBJECTS,
  readsTables,
  RELATIONS,
} from './catalog.js';
import { column, rowsOf } from './queries.js';

/** A hash-partitioned table has a partition for every remainder. */
const isComplete = (table: string): string => String.raw`(SELECT round(sum(
    1.0 / substring(pg_get_expr(relpartbound, inhrelid) FROM 'modulus (\d+)')::numeric), 9) IS NOT DISTINCT FROM 1
  FROM pg_inherits JOIN pg_class AS part ON part.oid = inhrelid WHERE inhparent = ${table})`;

/** Queries that each name what `statements.ts` leaves out, or what could be copied but not loaded again. */
const UNSUPPORTED: readonly string[] = [
  `SELECT pg_describe_object(classid, objid, 0) FROM ${OBJECTS} AS objects WHERE (classid, objid) NOT IN (
     SELECT tableoid, oid FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'S') AND reloftype = 0
     UNION ALL SELECT tableoid, oid FROM pg_type WHERE typtype IN ('e', 'd', 'c')
     UNION ALL SELECT tableoid, oid FROM pg_proc WHERE prokind IN ('f', 'p')
     UNION ALL SELECT tableoid, oid FROM pg_statistic_ext)`,

  `SELECT 'the inheritance of ' || name FROM ${RELATIONS} AS r JOIN pg_inherits ON inhrelid = oid WHERE NOT relispartition`,

  `SELECT 'large objects' WHERE EXISTS (SELECT FROM pg_largeobject_metadata)`,

  ...['pg_foreign_data_wrapper', 'pg_foreign_server', 'pg_language', 'pg_am', 'pg_transform'].map(
    (catalog) => `SELECT pg_describe_object('${catalog}'::regclass, oid, 0) FROM ${madeByUsers(catalog)} AS own`,
  ),

  `SELECT 'subscription ' || subname FROM pg_subscription JOIN pg_database ON pg_database.oid = subdbid
   WHERE datname = current_database()`,

  `SELECT 'the security label of ' || pg_describe_object(classoid, objoid, objsubid) FROM pg_seclabel
   WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = classoid AND objid = objoid AND deptype = 'e')`,

  ...Object.entries({
    pg_proc: 'pro',
    pg_type: 'typ',
    pg_operator: 'opr',
    pg_ts_config: 'cfg',
    pg_ts_dict: 'dict',
  }).map(
    ([catalog, short]) => `SELECT pg_describe_object('${catalog}'::regclass, oid, 0) || ' in pg_catalog'
      FROM ${madeByUsers(catalog)} AS own WHERE ${short}namespace = 'pg_catalog'::regnamespace`,
  ),

  // Neither could be made first.
  `WITH RECURSIVE calls AS (
     SELECT objid AS caller, refobjid AS callee FROM pg_depend JOIN ${madeByUsers('pg_proc')} AS own ON own.oid = objid
     WHERE classid = 'pg_proc'::regclass AND refclassid = classid
   ), reach AS (
     SELECT * FROM calls UNION SELECT reach.caller, calls.callee FROM reach JOIN calls ON calls.caller = reach.callee)
   SELECT 'function ' || caller::regprocedure || ', whose definition depends on itself' FROM reach WHERE caller = callee`,

  // It would be computed while the tables are half loaded.
  `SELECT format('the generated column %s.%I, whose function reads a table', name, attname)
   FROM ${COLUMNS} JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
   WHERE attgenerated = 's' AND EXISTS (SELECT FROM ${calledBy('adbin')} AND ${readsTables('pg_proc')})`,

  // What Postgres writes for these, it may not read.
  `SELECT format('the column %s.%I of type %s', name, attname, atttypid::regtype) FROM ${COLUMNS}
   JOIN pg_type ON pg_type.oid = atttypid WHERE relkind = 'r' AND typnamespace = 'pg_catalog'::regnamespace
     AND typname ~ '^(_?reg(proc|oper)|pg_(node_tree|ndistinct|dependencies|mcv_list|brin_.*))$'`,

  // These keys hash by oid, so a restore deals the rows out anew. Any partition must then take any row.
  `SELECT format('%s, which is hash-partitioned by an enum, array or composite and has partitions that are missing or '
       'have constraints of their own', r.name)
   FROM ${RELATIONS} AS r JOIN pg_partitioned_table AS top ON top.partrelid = r.oid
   WHERE top.partstrat = 'h' AND EXISTS (
       SELECT FROM pg_opclass WHERE oid = ANY (top.partclass::oid[])
         AND opcintype::regtype::text IN ('anyenum', 'anyarray', 'record', 'oid'))
     AND EXISTS (SELECT FROM pg_partition_tree(r.oid) AS tree LEFT JOIN pg_partitioned_table AS own ON own.partrelid = relid
       WHERE CASE own.partstrat WHEN 'h' THEN NOT ${isComplete('relid')} ELSE own.partdefid = 0 END
         OR level > 0 AND (
           EXISTS (SELECT FROM pg_constraint WHERE relid IN (conrelid, confrelid) AND conislocal AND conparentid = 0
                     AND contype NOT IN ('t', 'n'))
           OR EXISTS (SELECT FROM pg_index JOIN pg_class AS i ON i.oid = indexrelid
                      WHERE indrelid = relid AND indisunique AND NOT i.relispartition)
           OR EXISTS (SELECT FROM pg_attribute AS part JOIN pg_attribute AS whole USING (attname)
                      WHERE part.attrelid = relid AND whole.attrelid = r.oid AND part.attnotnull AND NOT whole.attnotnull)))`,
];

/** Better no backup than one that turns out to be incomplete on the day. */
export async function assertCopyable(client: PoolClient): Promise<void> {
  await assertReadable(client);
  const unsupported = await column(client, UNSUPPORTED.join(';'));
  if (unsupported.length === 0)
    unsupported.push(...(await referencesToIndexes(client)), ...(await ambiguousViews(client)));
  if (unsupported.length === 0) return;
  throw new Error(`a backup cannot hold ${some(unsupported)}. Use pg_dump during "quadrille pause" instead`);
}

async function assertReadable(client: PoolClient): Promise<void> {
  const hidden = await column(
    client,
    `SELECT name FROM ${RELATIONS} AS r WHERE relkind IN ('r', 'p', 'S') AND (row_security_active(oid)
       OR NOT has_table_privilege(oid, 'SELECT') OR NOT has_schema_privilege(relnamespace, 'USAGE')) ORDER BY name`,
  );
  if (hidden.length === 0) return;
  throw new Error(
    `its role may not read all the rows of ${some(hidden)}. Back up as a role that may: one in pg_read_all_data, ` +
      'and with BYPASSRLS if a table has row-level security',
  );
}

/** The extensions' own tables whose rows would be copied if this role could read them. */
export function unreadableOf(client: PoolClient): Promise<string[]> {
  return column(client, `SELECT name FROM ${EXTENSION_DATA} AS data WHERE NOT readable ORDER BY name`);
}

/** A `regclass` is loaded by name, and indexes are built after the rows. */
async function referencesToIndexes(client: PoolClient): Promise<string[]> {
  const queries = await column(
    client,
    `SELECT format($$SELECT %L FROM ONLY %s AS t, unnest(ARRAY[t.%I]) AS value JOIN pg_class AS named ON named.oid = value
         WHERE named.relkind IN ('i', 'I', 't') AND named.oid >= ${FIRST_USER_OID} LIMIT 1$$,
       format('the column %s.%I, which refers to an index', name, attname), name, attname)
     FROM ${COLUMNS} WHERE relkind = 'r' AND atttypid IN ('regclass'::regtype, 'regclass[]'::regtype)`,
  );
  return queries.length > 0 ? column(client, queries.join(';')) : [];
}

/** A view keeps working when a function is added that makes its text ambiguous, but cannot be made again. */
async function ambiguousViews(client: PoolClient): Promise<string[]> {
  const views = await rowsOf<{ name: string; query: string }>(
    client,
    `SELECT name, pg_get_viewdef(r.oid) AS query FROM ${RELATIONS} AS r WHERE relkind IN ('v', 'm') AND EXISTS (
       SELECT FROM pg_rewrite JOIN pg_depend ON classid = pg_rewrite.tableoid AND objid = pg_rewrite.oid
       JOIN pg_proc ON refclassid = pg_proc.tableoid AND refobjid = pg_proc.oid
       WHERE ev_class = r.oid AND ${inUserSchema('pronamespace')})`,
  );
  const ambiguous: string[] = [];
  for (const { name, query } of views) {
    await client.query(`SAVEPOINT view; PREPARE view AS ${query} DEALLOCATE view`).catch((error: { code?: string }) => {
      if (error.code === '42725') ambiguous.push(`view ${name}, in which a function's name has become ambiguous`);
    });
    await client.query('ROLLBACK TO view; RELEASE view');
  }
  return ambiguous;
}

function some(names: readonly string[]): string {
  return names.slice(0, 5).join('; ') + (names.length > 5 ? `; and ${names.length - 5} more` : '');
}
