import type { QueryResultRow } from 'pg';
import { stateOf } from '../faults.js';
import { LOCK_SHARDS } from '../functions/lock-shards.sql.js';
import { OUTBOX_NEWS } from '../functions/outbox-news.sql.js';
import { TAKE_EVENTS } from '../functions/take-events.sql.js';
import type { Sql } from '../sql.js';
import { type Arguments, StoredFunction } from '../stored-function.js';
import { NEWER_COLUMNS } from './batch.js';

const FUNCTIONS = {
  lock_shards: new StoredFunction(LOCK_SHARDS),
  // Its body has to run on schemas that lack these columns.
  take_events: new StoredFunction(
    TAKE_EVENTS.replace('sagacontext AS context, contenttype AS "contentType"', NEWER_COLUMNS),
  ),
  outbox_news: new StoredFunction(OUTBOX_NEWS),
};

/** A statement that takes no values, or a call of one of the functions. */
export type Step = string | readonly [name: keyof typeof FUNCTIONS, given: Arguments];

/** Null while a function is missing. */
const PROBE = `SELECT ${Object.values(FUNCTIONS)
  .map(({ name }) => `has_function_privilege(to_regproc($$${name}$$), 'EXECUTE')`)
  .join(' AND ')} AS callable`;

/** No such function, and no right to it. */
const NOT_CALLABLE = /^(42883|42501)$/;

/**
 * Calls the relay's functions in one database. A relay may be upgraded before the service whose schema it reads, so it
 * sends the functions' bodies instead, until a probe that goes along with them finds that it can call them.
 */
export class RelayCalls {
  private callable = false;

  /** Sends the steps in one round trip, and gives the rows of them all. Tell them apart by their columns. */
  async send(sql: Sql, steps: readonly Step[]): Promise<QueryResultRow[]> {
    const script = (how: 'inlineWithLiterals' | 'callWithLiterals'): string =>
      steps.map((step) => (typeof step === 'string' ? `${step};` : FUNCTIONS[step[0]][how](step[1]))).join('\n');
    if (!this.callable) {
      const rows = await sql(`${script('inlineWithLiterals')} ${PROBE}`);
      this.callable = rows.some(({ callable }) => callable === true);
      return rows;
    }
    try {
      if (!sql.together) return await sql(script('callWithLiterals'));
      return (await sql.together((send) => Promise.all(steps.map((step) => sendStep(send, step))))).flat();
    } catch (error) {
      // An older backup may have been restored.
      if (NOT_CALLABLE.test(stateOf(error))) this.callable = false;
      throw error;
    }
  }
}

function sendStep(sql: Sql, step: Step): Promise<QueryResultRow[]> {
  if (typeof step === 'string') return sql(step);
  const stored = FUNCTIONS[step[0]];
  return sql(stored.call, stored.values(step[1]));
}

export function rowWith<Row>(name: keyof Row & string, rows: readonly QueryResultRow[]): Row {
  const row = rows.find((one) => name in one);
  if (!row) throw new Error(`Postgres answered with no row that has the column ${name}.`);
  return row as Row;
}
