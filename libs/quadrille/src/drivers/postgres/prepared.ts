import { hash } from 'node:crypto';
import type { ClientBase, QueryResultRow } from 'pg';
import { stateOf } from './faults.js';

export interface Column {
  readonly name: string;
  readonly parse: (text: string) => unknown;
}

const PROBE = { text: 'SELECT pg_backend_pid() AS pid' };
const NO_SUCH_STATEMENT = '26000';

const names = new Map<string, string>();
const connections = new WeakMap<ClientBase, PreparedStatements>();

export function preparedOn(client: ClientBase): PreparedStatements {
  let prepared = connections.get(client);
  if (!prepared) connections.set(client, (prepared = new PreparedStatements(client)));
  return prepared;
}

/**
 * The library's statements that one connection has prepared, so that Postgres parses and plans each once.
 *
 * Behind a pooler, the next transaction may run on another server connection, which has none of them. A pooler gives
 * its clients a process id of its own making, so statements are prepared only where that id is the server's.
 */
export class PreparedStatements {
  private readonly columns = new Map<string, readonly Column[]>();
  private safe?: boolean;

  constructor(private readonly client: ClientBase) {}

  get areSafe(): boolean {
    return this.safe === true;
  }

  /** A statement to send along, until `probed` has had its row. */
  get probe(): { text: string } | undefined {
    return this.safe === undefined ? PROBE : undefined;
  }

  probed(row: QueryResultRow | undefined): void {
    if (row) this.safe = row.pid === (this.client as { processID?: number }).processID;
  }

  /** By its text, so that two copies of the library on one pool agree. */
  nameOf(text: string): string {
    let name = names.get(text);
    if (name === undefined) names.set(text, (name = `quadrille_${hash('sha256', text).slice(0, 20)}`));
    return name;
  }

  /** Undefined for a statement that has yet to be prepared. */
  columnsOf(text: string): readonly Column[] | undefined {
    return this.columns.get(text);
  }

  add(text: string, columns: readonly Column[]): void {
    if (!this.columns.has(text)) this.columns.set(text, columns);
  }

  /** They will be prepared again. */
  forget(): void {
    this.columns.clear();
  }

  /** Whether the error shows that the application has deallocated them. It may do so again, so none is prepared after that. */
  wereLost(error: unknown): boolean {
    if (!this.areSafe || stateOf(error) !== NO_SUCH_STATEMENT) return false;
    this.safe = false;
    return true;
  }
}
