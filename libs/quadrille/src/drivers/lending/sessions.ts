import type { HandlerSession, SessionOwner } from '../../ports/saga-store.js';
import type { Outcome } from '../../ports/two-phase-store.js';
import { describe } from '../../util/errors.js';
import type { Logger } from '../../util/logger.js';
import { succeedsWithin } from '../../util/waiting.js';
import { type Loan, Session } from './session.js';
import type { StatementGuard } from './statement-guard.js';

/** The handlers that one transaction is lent to, one after another. Their ORMs wait here for its end. */
export class Sessions<Connection, Guard extends StatementGuard> {
  count = 0;
  latest?: Session<Connection, Guard>;
  private readonly ormsFinished: Promise<{ error: unknown } | undefined>[] = [];
  private readonly real = Promise.withResolvers<void>();

  /** `timeout` bounds the wait for the ORMs' hooks. */
  constructor(
    private readonly loan: Loan<Connection, Guard>,
    private readonly timeout: number,
  ) {
    this.real.promise.catch(() => undefined); // Only an ORM that wants to commit waits for it.
  }

  lend<T>(owner: SessionOwner, work: (session: HandlerSession) => T | Promise<T>): Promise<T> {
    const session = (this.latest = new Session(this.loan, owner, this.real.promise));
    this.count++;
    const result = session.run(work);
    if (session.ormFinished) this.ormsFinished.push(session.ormFinished);
    return result;
  }

  async committed(logger: Logger): Promise<void> {
    this.real.resolve();
    for (const error of await this.ormErrors()) {
      logger.error(`A hook of the ORM failed after its transaction had committed: ${describe(error)}`);
    }
  }

  async rolledBack(cause: unknown): Promise<void> {
    this.real.reject(new Error('Quadrille has rolled the transaction back.', { cause }));
    await this.ormErrors();
  }

  /** For a transaction that was prepared, and has since been finished on another connection. */
  ended(outcome: Outcome, logger: Logger): Promise<void> {
    return outcome === 'committed' ? this.committed(logger) : this.rolledBack(undefined);
  }

  /** Lets the ORM finish each handler's transaction, whose hooks can no longer change the outcome. */
  private async ormErrors(): Promise<unknown[]> {
    if (this.ormsFinished.length === 0) return [];
    const all = Promise.all(this.ormsFinished);
    if (!(await succeedsWithin(this.timeout, all))) return ['it did not finish'];
    return (await all).filter((failure) => failure !== undefined).map(({ error }) => error);
  }
}
