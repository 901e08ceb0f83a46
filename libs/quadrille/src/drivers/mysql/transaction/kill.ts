import { sql } from '../fragment.js';
import type { Sql } from '../sql.js';

/**
 * Ends a session whose statement is still running, which closing its connection would not. Resolves to false if the
 * server has no such statement, or cannot be asked: then it is the connection that has failed, not the handler.
 *
 * The session must hold `lock`. After a failover, its id alone could be a stranger's.
 */
export async function killSession(db: Sql, id: number, lock: string): Promise<boolean> {
  try {
    const [session] = await db.rows<{ command: string }>(
      sql`SELECT command AS command FROM information_schema.processlist WHERE id = ${id} AND id = IS_USED_LOCK(${lock})`,
    );
    if (session) await db.run([sql`KILL CONNECTION ${id}`]);
    return session !== undefined && session.command !== 'Sleep';
  } catch {
    return false;
  }
}
