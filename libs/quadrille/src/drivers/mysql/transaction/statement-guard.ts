import { describe } from '../../../util/errors.js';
import type { Author } from '../../lending/savepoints.js';
import { ENDS_ITSELF, type Shared, StatementGuard } from '../../lending/statement-guard.js';
import { SCOPE, type Scope } from '../../lending/statements.js';
import { transactionControlOf } from '../../lending/transaction-control.js';
import { ERRNO, errnoOf, isConflict } from '../faults.js';
import type { Connection } from '../mysql2.js';
import { STATUS } from '../results.js';
import { send } from '../sql.js';
import type { Answer, Call } from './call.js';

/** What stays on a connection, and that the server does not report: see `SharedConnection.isUnreported`. */
const UNTRACKED = /:=|\bINTO\s*@|\bGET_LOCK\s*\(|\bSET\s+ROLE\b/i;
const FREES_LOCKS = /\bRELEASE_ALL_LOCKS\s*\(/i;
const NO_TEMPORARY_TABLES =
  "A handler can use temporary tables only if the service's MySQL user has the privilege SESSION_VARIABLES_ADMIN, or " +
  'the server has xa_detach_on_prepare = OFF.';

export interface SharedConnection extends Shared {
  readonly connection: Connection;
  /**
   * The server reports each change to the session, be it a variable, a temporary table or the default database, and
   * whether a statement, a trigger or a function made it. But it does so only with an answer that has no rows. This is
   * set while the last answer had some.
   */
  isUnreported: boolean;
}

/**
 * On MySQL a failed statement undoes only itself, so a handler may catch it and go on. It cannot end the transaction:
 * see `MysqlTransaction`.
 */
export class MysqlGuard extends StatementGuard<SharedConnection> {
  /** Settles when the statement that is on the server has been answered. */
  running?: Promise<unknown>;

  async query(author: Author, call: Call, isAlone: boolean): Promise<Answer> {
    this.admit(author, call.text);
    if (FREES_LOCKS.test(call.text)) throw this.refuse('RELEASE_ALL_LOCKS()');
    return this.enqueue(() => this.send(call, isAlone));
  }

  /** Fails the handler for something that would free the sagas' locks. */
  refuse(what: string): Error {
    return this.fail(`A handler cannot use ${what}: Quadrille holds the saga's lock on its connection.`);
  }

  /** MySQL's literals may also stand in double quotes, or have a quote after a backslash. */
  override excerptOf(text: string): string {
    return super.excerptOf(text.slice(0, 1000).replace(/'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?/gs, '…'));
  }

  protected scopeOf(text: string): Scope {
    return UNTRACKED.test(text) ? SCOPE.session : SCOPE.none;
  }

  protected async control(statements: readonly string[]): Promise<void> {
    for (const statement of statements) {
      const [result] = await this.track(this.onConnection(() => send(this.shared.connection, [statement])));
      noteStatus(this.shared, result!.status);
    }
  }

  protected caughtFailure(): Error {
    const { abortedBy: cause } = this;
    return new Error(`A statement that was not awaited has failed: ${describe(cause)}.`, { cause });
  }

  private async send(call: Call, isAlone: boolean): Promise<Answer> {
    const { shared } = this;
    shared.isUnreported = true;
    this.streaming = call.isStream;
    try {
      const answer = await this.track(this.onConnection(() => call.sendOn(shared.connection)));
      for (const status of statusesOf(answer)) noteStatus(shared, status);
      return answer;
    } catch (error) {
      throw this.state === 'over' ? error : this.failed(call.text, error, isAlone);
    } finally {
      this.streaming = false;
    }
  }

  /** Gives the error to throw at the handler. */
  private failed(text: string, error: unknown, isAlone: boolean): unknown {
    const errno = errnoOf(error);
    this.lastFailure = error;
    if (errno === ERRNO.xaState) {
      const commits = `A handler cannot send ${this.excerptOf(text)}, before which MySQL would commit. `;
      return this.fail(`${transactionControlOf(text) ? '' : commits}${ENDS_ITSELF}`, error);
    }
    if (errno === ERRNO.xaTemporaryTable) return this.fail(NO_TEMPORARY_TABLES, error);
    // A deadlock has undone the whole transaction. The time-outs are the library's, and shorter in a shared one.
    if (isConflict(error) || errno === ERRNO.statementTimeout) this.fail(describe(error), error);
    else if (this.state === 'draining' && !isAlone) this.abortedBy ??= error;
    return error;
  }

  private async track<T>(statement: Promise<T>): Promise<T> {
    try {
      return await (this.running = statement);
    } finally {
      this.running = undefined;
    }
  }
}

/** Takes note of the flags that came with an answer. 0 stands for one with rows. */
export function noteStatus(shared: SharedConnection, status: number): void {
  shared.isUnreported = status === 0;
  if (status & STATUS.sessionChanged) shared.scope = SCOPE.session;
}

/** A procedure, or several statements in one text, give a list of results. */
function statusesOf([result, fields]: Answer): number[] {
  const isList = Array.isArray(result) && (!Array.isArray(fields) || fields.includes(undefined));
  const results: unknown[] = isList ? result : [result];
  return results.map((one) => (Array.isArray(one) ? 0 : (one as { serverStatus: number }).serverStatus));
}
