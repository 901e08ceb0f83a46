import type { FieldPacket } from 'mysql2';
import { directly } from '../lending/direct.js';
import { answered } from './connections.js';
import { chunksOf, type Fragment } from './fragment.js';
import type { Connection } from './mysql2.js';
import { RAW, type Result, resultOf } from './results.js';
import type { Tables } from './tables.js';

/** Somewhere to run the library's statements. Several run in order, and none after one that fails. */
export abstract class Sql {
  abstract readonly tables: Tables;

  abstract run(statements: readonly Fragment[]): Promise<Result[]>;

  /** Those of the last statement. */
  async rows<Row>(...statements: Fragment[]): Promise<Row[]> {
    return ((await this.run(statements)).at(-1)?.rows ?? []) as Row[];
  }

  /** For a last statement that always gives one. */
  async row<Row>(...statements: Fragment[]): Promise<Row> {
    return (await this.rows<Row>(...statements))[0]!;
  }
}

/** On one connection. If that has `multipleStatements`, statements share round trips. */
export class ConnectionSql extends Sql {
  /** `timeout` bounds the wait for each answer. `assertOpen` is called before each round trip. */
  constructor(
    private readonly connection: Connection,
    readonly tables: Tables,
    private readonly timeout: number,
    private readonly assertOpen?: () => void,
  ) {
    super();
  }

  async run(statements: readonly Fragment[]): Promise<Result[]> {
    const texts = statements.map((statement) => this.tables.render(statement));
    const { multipleStatements } = this.connection.config;
    const trips = multipleStatements ? chunksOf(texts, ({ length }) => length) : texts.map((text) => [text]);
    const results: Result[] = [];
    for (const trip of trips) {
      this.assertOpen?.();
      results.push(...(await answered(this.timeout, send(this.connection, trip))));
    }
    return results;
  }
}

/** One round trip, with none of the application's choices for mysql2. */
export function send(connection: Connection, statements: readonly string[]): Promise<Result[]> {
  return new Promise((resolve, reject) => {
    const answer = (error: Error | null, rows: unknown, fields?: FieldPacket[]): void => {
      // mysql2 adds the statement, which has payloads in it.
      if (error) return reject(Object.assign(error, { sql: undefined }));
      try {
        if (statements.length === 1) return resolve([resultOf(rows, fields)]);
        resolve((rows as unknown[]).map((one, at) => resultOf(one, fields?.[at] as FieldPacket[] | undefined)));
      } catch (cause) {
        reject(new Error("MySQL's answer cannot be read.", { cause }));
      }
    };
    const { config } = connection;
    const { queryFormat } = config;
    config.queryFormat = undefined;
    try {
      directly(() => connection.query({ sql: statements.join(';\n'), values: [], ...RAW }, answer));
    } finally {
      config.queryFormat = queryFormat;
    }
  });
}

/** Holds statements back until an answer is needed, so that they can share its round trip. */
export class Script extends Sql {
  readonly tables: Tables;
  private waiting: Fragment[] = [];

  constructor(private readonly target: Sql) {
    super();
    this.tables = target.tables;
  }

  add(statements: readonly Fragment[]): void {
    this.waiting = this.waiting.concat(statements);
  }

  async run(statements: readonly Fragment[]): Promise<Result[]> {
    const earlier = this.waiting.splice(0);
    return (await this.target.run([...earlier, ...statements])).slice(earlier.length);
  }
}
