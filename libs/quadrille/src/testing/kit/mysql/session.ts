import { discard, take } from '../../../drivers/mysql/connections.js';
import { Fragment } from '../../../drivers/mysql/fragment.js';
import { type Connection, type Pool, requireMysql2 } from '../../../drivers/mysql/mysql2.js';
import type { Result } from '../../../drivers/mysql/results.js';
import { send, Sql } from '../../../drivers/mysql/sql.js';
import { Tables } from '../../../drivers/mysql/tables.js';
import { unheard } from '../statements.js';

/** One connection of the kit's own, whose statements nobody hears. */
export class KitSession extends Sql {
  tables = new Tables();

  private constructor(
    private readonly pool: Pool,
    readonly connection: Connection,
  ) {
    super();
  }

  static async open(uri: string): Promise<KitSession> {
    const pool = requireMysql2().createPool({ uri, multipleStatements: true, connectTimeout: 30_000 });
    return new KitSession(pool, await take(pool));
  }

  run(statements: readonly Fragment[]): Promise<Result[]> {
    if (statements.length === 0) return Promise.resolve([]);
    return unheard(() =>
      send(
        this.connection,
        statements.map((statement) => this.tables.render(statement)),
      ),
    );
  }

  async close(): Promise<void> {
    discard(this.connection);
    await new Promise((resolve) => this.pool.end(resolve));
  }
}

/** For SQL that the server has given, and for names. */
export function raw(text: string): Fragment {
  return new Fragment(text);
}
