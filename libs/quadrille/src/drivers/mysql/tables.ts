import { hash } from 'node:crypto';
import { DEFAULT_SCHEMA } from '../../model/names.js';
import { type Fragment, MARKS } from './fragment.js';

/** No time zone comes into it. */
const NOW = `(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)`;
/** A table's name has up to 64 characters, and the longest ends in `_repair_items`. */
const MAX_SCHEMA_LENGTH = 51;

export type LockKind = 'saga' | 'shard' | 'task';

/** By database: the time that the test kit has set in place of the server's. */
export const virtualClocks = new Map<string, number>();

/** Where one service's tables are. They stand beside the application's, and their names begin with its `schema`. */
export class Tables {
  private readonly prefix: string;

  /** With no `database`, statements go by the connection's, which a handler could change. */
  constructor(
    readonly database = '',
    readonly schema = DEFAULT_SCHEMA,
  ) {
    if (schema.length > MAX_SCHEMA_LENGTH) {
      throw new TypeError(
        `On MySQL, Quadrille's schema may have up to ${MAX_SCHEMA_LENGTH} characters; got ${schema}.`,
      );
    }
    this.prefix = `${database && `${quoted(database)}.`}${schema}_`;
  }

  render({ text }: Fragment): string {
    const now = String(virtualClocks.get(this.database) ?? NOW);
    return text.replaceAll(MARKS.now, now).replaceAll(MARKS.table, () => this.prefix);
  }

  /** A named lock belongs to the whole server, and its name has up to 64 characters. */
  lockName(kind: LockKind, id: string | number): string {
    // Some servers take a database's name in either case.
    return `quadrille ${kind} ${hash('sha1', `${this.database.toLowerCase()}\0${this.schema}\0${id}`)}`;
  }
}

export function quoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}
