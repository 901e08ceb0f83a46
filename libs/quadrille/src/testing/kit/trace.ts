import type { Database } from './parts/database.js';
import { fingerprint, withoutEventTimes } from './parts/part.js';
import { ServiceDatabase } from './parts/service-database.js';
import { codeOf, type QueryResult, type Send, type Statement } from './statements.js';

/** What a run did in the databases. */
export interface Trace {
  /** The services' databases that user code sent statements to. */
  readonly databases: readonly ServiceDatabase[];
  /** The same for two runs in which those statements, and the answers to them, were. */
  readonly answers: string;
  /** Set if one saga's lock was held for all of them. */
  readonly lock?: string;
  /** Whether some statement was outside the library's transactions, and so would survive their rollback. */
  readonly isLoose: boolean;
  /** The same for two runs that exchanged the very same data with every database. Missing if some went unseen. */
  readonly seen?: string;
}

export const NO_TRACE: Trace = { databases: [], answers: '', isLoose: false };

export class Tracer {
  private readonly databases = new Set<ServiceDatabase>();
  private readonly locks = new Set<string | undefined>();
  private readonly answers: string[] = [];
  private readonly seen = new Map<Database, string>();

  /** `used` are the databases that the run may have used. */
  traceOf(used: readonly Database[], ignoresEventTimes: boolean): Trace {
    const { databases, locks } = this;
    const [lock] = locks.size === 1 ? locks : [];
    const isWhole = used.every(({ isFullyTapped }) => isFullyTapped);
    const seen = [...this.seen.values()].join();
    return {
      databases: [...databases],
      answers: fingerprint(this.answers.join()),
      lock,
      isLoose: !isWhole || locks.has(undefined),
      seen: isWhole ? fingerprint(ignoresEventTimes ? withoutEventTimes(seen) : seen) : undefined,
    };
  }

  /** The statements that one database was sent, and its answers. */
  seenIn(database: Database): string {
    return this.seen.get(database) ?? '';
  }

  readonly tap = (database: Database, { kind, text, values, lock }: Statement, send: Send): Promise<QueryResult> => {
    const isFake = !(database instanceof ServiceDatabase);
    // The rest of the bookkeeping is about the job, whose number differs between states.
    if (!isFake && kind !== 'data' && (lock !== undefined || !text.includes('saga_state'))) return send();
    const isOwn = !isFake && kind === 'data';
    if (isOwn) {
      this.databases.add(database);
      this.locks.add(lock);
    }
    const note = (exact: string, essence = exact): void => {
      this.seen.set(database, `${this.seenIn(database)} ${text} ${jsonOf(values)} ${exact}`);
      if (isOwn) this.answers.push(text, essence);
    };
    const answer = send();
    answer.then(
      (results) => {
        for (const { command, rowCount, rows } of [results].flat()) {
          // What an INSERT returns is mostly an id that was left to chance.
          note(`${rowCount} ${jsonOf(rows)}`, command === 'INSERT' ? String(rowCount) : undefined);
        }
      },
      (error: unknown) => note(codeOf(error)),
    );
    return answer;
  };
}

export function jsonOf(value: unknown): string {
  return JSON.stringify(value, (_, one: unknown) => (typeof one === 'bigint' ? String(one) : one));
}
