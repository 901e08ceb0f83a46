import type { Limits } from '../../../ports/saga-store.js';
import { Fragment, sql, type Value } from '../fragment.js';
import { seconds } from '../locks.js';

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
  // Or else MySQL would refuse temporary tables.
  xa_detach_on_prepare: () => false,
};

function lockWaitOf({ lockWait, statement }: Limits): number {
  return seconds(lockWait) || (statement ? seconds(statement) + 1 : FOREVER);
}

const NAMES = Object.keys(SETTINGS);
const SAVE = new Fragment(NAMES.map((name) => `@quadrille_${name} = @@SESSION.${name}`).join(', '));
const RESTORE = new Fragment(NAMES.map((name) => `@@SESSION.${name} = @quadrille_${name}`).join(', '));

/**
 * The isolation level is for the next transaction alone. What is read after taking a lock has to include what its last
 * holder wrote, and a handler must not read from a snapshot that an earlier one in its batch began.
 */
export function setUp(limits: Limits): Fragment {
  const own = NAMES.map((name) => sql`@@SESSION.${new Fragment(name)} = ${SETTINGS[name]!(limits)}`);
  return sql`SET ${SAVE}, ${own}, @@transaction_isolation = 'READ-COMMITTED'`;
}

/** One statement, so that a process which freezes never holds a lock without the time-out that frees it. */
export const CLEAN_UP = sql`SET @quadrille_locks = RELEASE_ALL_LOCKS(), ${RESTORE}`;
