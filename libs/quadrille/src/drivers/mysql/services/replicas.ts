import type { StoredRelease } from '../../../model/releases/handover.js';
import type { ReplicaStore } from '../../../ports/store.js';
import { type Fragment, sql } from '../fragment.js';
import type { Sql } from '../sql.js';

export interface ReleaseRow {
  readonly id: string;
  readonly since: number;
  readonly stopped: number;
  readonly routes: string | null;
}

/** Gives `ReleaseRow`s. */
export function releasesBeside(own: string): Fragment {
  return sql`SELECT release_id AS id, MAX(since) AS since, MIN(stopped) AS stopped,
    MIN(IF(release_id = ${own}, NULL, routes)) AS routes FROM quadrille.replicas GROUP BY release_id`;
}

export function releasesOf(rows: readonly ReleaseRow[]): StoredRelease[] {
  return rows
    .toSorted((a, b) => a.since - b.since || (a.id < b.id ? -1 : 1))
    .map(({ id, stopped, routes }) => ({ id, stopped: stopped === 1, routes }));
}

export function replicaStore(db: Sql): ReplicaStore {
  return {
    async heartbeat({ id, service, release }, lifetime): Promise<void> {
      await db.run([
        sql`SELECT COALESCE(MIN(since), quadrille.now()) INTO @since FROM quadrille.replicas
          WHERE release_id = ${release.id} AND NOT stopped`,
        sql`INSERT INTO quadrille.replicas (id, service, release_id, routes, since, expires_at)
          VALUES (${[id, service, release.id, JSON.stringify(release.routes)]}, @since, quadrille.now() + ${lifetime}) AS new
          ON DUPLICATE KEY UPDATE expires_at = new.expires_at`,
      ]);
    },
    async markStopped(id): Promise<void> {
      await db.run([sql`UPDATE quadrille.replicas SET stopped = TRUE WHERE id = ${id}`]);
    },
    async deleteExpired(): Promise<void> {
      await db.run([sql`DELETE FROM quadrille.replicas WHERE expires_at < quadrille.now()`]);
    },
    releases: async (own) => releasesOf(await db.rows(releasesBeside(own))),
  };
}
