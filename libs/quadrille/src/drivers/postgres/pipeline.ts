import type { ClientBase, Connection, FieldDef, QueryResultRow, Submittable } from 'pg';
import { directly } from '../lending/direct.js';
import { withoutQueryTimeout } from './query-timeout.js';
import { type Column, type PreparedStatements, preparedOn } from './prepared.js';
import { isInTransaction, trackTransactionStatus } from './transaction/transaction-status.js';
import { textOf, TYPES } from './types.js';

export interface Statement {
  readonly text: string;
  readonly values?: readonly unknown[];
}

export interface PipelineResult {
  /** The rows of each statement. After an error there are only those up to a COMMIT, since no other's work lasts. */
  readonly results: readonly QueryResultRow[][];
  readonly error?: Error;
}

/** `pg-native` has no `connection`, and a client in `pg`'s own pipeline mode takes no custom query. */
export function canPipeline(client: ClientBase): boolean {
  const { connection, pipeline } = client as { connection?: Connection; pipeline?: boolean };
  return connection !== undefined && !pipeline;
}

/** Sends several statements, each with its values, in one round trip. It never rejects. */
export async function pipeline(
  client: ClientBase,
  statements: readonly Statement[],
  { prepare }: { prepare: boolean },
): Promise<PipelineResult> {
  const prepared = preparedOn(client);
  trackTransactionStatus(client);
  if (!prepare) prepared.forget();
  const wasInTransaction = isInTransaction(client);
  const probe = prepare ? prepared.probe : undefined;
  // Last, because a statement before a BEGIN would fix the transaction's isolation level.
  const { results, error } = await send(client, probe ? [...statements, probe] : statements, prepare && prepared);
  if (probe) prepared.probed(results[statements.length]?.[0]);
  if (!error) return { results };
  const committing = statements.findLastIndex(({ text }) => text === 'COMMIT');
  if (prepared.wereLost(error) && results.length === 0 && !wasInTransaction)
    return pipeline(client, statements, { prepare });
  return { results: committing < results.length ? results.slice(0, committing + 1) : [], error };
}

function send(
  client: ClientBase,
  statements: readonly Statement[],
  prepared: PreparedStatements | false,
): Promise<PipelineResult> {
  return new Promise((resolve) => {
    const query = new PipelineQuery(statements, prepared && prepared.areSafe ? prepared : undefined);
    query.callback = (error): void => resolve({ results: query.results, error });
    directly(() => client.query(Object.assign(query, withoutQueryTimeout(client))));
  });
}

/** Speaks the extended protocol as `pg-cursor` does, with one Sync after all the statements. `pg` calls the handlers. */
export class PipelineQuery implements Submittable {
  readonly results: QueryResultRow[][] = [];
  /** For tracing libraries. */
  readonly text: string;
  callback: (error?: Error) => void = () => undefined;
  private rows: QueryResultRow[] = [];
  /** Of each statement: known beforehand if it was prepared, and otherwise once Postgres has described it. */
  private readonly columns: (readonly Column[] | undefined)[] = [];

  constructor(
    readonly statements: readonly Statement[],
    private readonly prepared?: PreparedStatements,
  ) {
    this.text = statements.map(({ text }) => text).join(';\n');
  }

  submit(connection: Connection): void {
    connection.stream.cork();
    for (const { text, values = [] } of this.statements) {
      const name = this.prepared?.nameOf(text) ?? '';
      const known = this.prepared?.columnsOf(text);
      const isNew = known === undefined;
      this.columns.push(known);
      // An earlier try may have got as far as preparing it. Closing what does not exist is no error.
      if (isNew && name) connection.close({ type: 'S', name }, true);
      if (isNew) connection.parse({ name, text, types: [] }, true);
      connection.bind({ statement: name, values: values.map(textOf) }, true);
      if (isNew) connection.describe({ type: 'P', name: '' }, true);
      connection.execute(null, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.columns[this.results.length] = fields.map(({ name, dataTypeID }) => ({
      name,
      parse: TYPES.getTypeParser(dataTypeID) as Column['parse'],
    }));
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const columns = this.columns[this.results.length]!;
    const row: QueryResultRow = {};
    for (let at = 0; at < fields.length; at++) {
      const { name, parse } = columns[at]!;
      const text = fields[at]!;
      row[name] = text === null ? null : parse(text);
    }
    this.rows.push(row);
  }

  handleCommandComplete(): void {
    const at = this.results.length;
    this.prepared?.add(this.statements[at]!.text, this.columns[at] ?? []);
    this.results.push(this.rows);
    this.rows = [];
  }

  handleError(error: Error): void {
    this.callback(error);
  }

  handleReadyForQuery(): void {
    this.callback();
  }
}
