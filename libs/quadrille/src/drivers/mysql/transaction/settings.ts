import type { Limits } from '../../../ports/saga-store.js';
import { ERRNO, errnoOf } from '../faults.js';
import { Fragment, sql, type Value } from '../fragment.js';
import { seconds } from '../locks.js';
import type { Sql } from '../sql.js';

/** The longest that every one of these time-outs takes, in seconds: 24 days. */
const FOREVER = 2_147_483;

/** MySQL has no SET LOCAL, so the session's own values wait in variables until the transaction is over. */
const SETTINGS: Record<string, (limits: Limits) => Value> = {
  // These two end the session of a frozen process, which frees its sagas.
  wait_timeout: ({ idleTimeout }) => seconds(idleTimeout) || FOREVER,
  net_write_timeout: ({ idleTimeout }) => seconds(idleTimeout) || FOREVER,
  // For rows, and for tables. With no limit of its own, a wait outlasts the handler's, so it is the handler that times out.
  innodb_lock_wait_timeout: lockWaitOf,
  lock_wait_timeout: lockWaitOf,
  // It bounds only a SELECT. Any other statement that runs too long is ended from another connection.
  max_execution_time: ({ statement }) => statement,
  session_track_state_change: () => true,
};

function lockWaitOf({ lockWait, statement }: Limits): number {
  return seconds(lockWait) || (statement ? seconds(statement) + 1 : FOREVER);
}

/** Without it, MySQL refuses temporary tables in an XA transaction. It takes the privilege SESSION_VARIABLES_ADMIN. */
const FOR_TEMPORARY_TABLES = { xa_detach_on_prepare: (): Value => false };

/** The statements that come before and after each of the library's transactions on the application's connections. */
export class SessionSettings {
  /** A branch has to be detached when it is prepared. */
  static readonly OF_BRANCHES = new SessionSettings(SETTINGS);

  /** One statement, so that a process which freezes never holds a lock without the time-out that frees it. */
  readonly cleanUp: Fragment;
  private readonly save: Fragment;

  private constructor(private readonly settings: typeof SETTINGS) {
    const each = (assignment: (name: string) => string): Fragment =>
      new Fragment(Object.keys(settings).map(assignment).join(', '));
    this.save = each((name) => `@quadrille_${name} = @@SESSION.${name}`);
    this.cleanUp = sql`SET @quadrille_locks = RELEASE_ALL_LOCKS(), ${each((name) => `@@SESSION.${name} = @quadrille_${name}`)}`;
  }

  static async permittedOn(db: Sql): Promise<SessionSettings> {
    try {
      await db.run([sql`SET SESSION xa_detach_on_prepare = @@SESSION.xa_detach_on_prepare`]);
      return new SessionSettings({ ...SETTINGS, ...FOR_TEMPORARY_TABLES });
    } catch (error) {
      if (errnoOf(error) !== ERRNO.privilegeNeeded) throw error;
      return new SessionSettings(SETTINGS);
    }
  }

  /**
   * The isolation level is for the next transaction alone. What is read after taking a lock has to include what its last
   * holder wrote, and a handler must not read from a snapshot that an earlier one in its batch began.
   */
  setUp(limits: Limits): Fragment {
    const own = Object.entries(this.settings).map(
      ([name, valueOf]) => sql`@@SESSION.${new Fragment(name)} = ${valueOf(limits)}`,
    );
    return sql`SET ${this.save}, ${own}, @@transaction_isolation = 'READ-COMMITTED'`;
  }
}
