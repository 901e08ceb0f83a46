import type { StoredRelease } from '../../../model/releases/handover.js';
import type { ReplicaStore } from '../../../ports/store.js';
import type { Sql } from '../sql.js';

const HEARTBEAT = `
  INSERT INTO quadrille.replicas AS own (id, service, release, routes, since, expires_at)
  VALUES ($1, $2, $3, $4,
    coalesce((SELECT min(since) FROM quadrille.replicas WHERE release = $3 AND NOT stopped), quadrille.now()),
    quadrille.now() + $5::float8 * interval '1 ms')
  ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at`;

/** `own` is a hash. */
export function releasesBeside(own: string): string {
  return `(SELECT coalesce(json_agg(releases ORDER BY since, id), '[]') FROM (
    SELECT release AS id, max(since) AS since, bool_and(stopped) AS stopped,
      min(routes::text) FILTER (WHERE release <> '${own}') AS routes
    FROM quadrille.replicas GROUP BY release) AS releases)`;
}

export function replicaStore(sql: Sql): ReplicaStore {
  return {
    async heartbeat({ id, service, release }, lifetime): Promise<void> {
      await sql(HEARTBEAT, [id, service, release.id, JSON.stringify(release.routes), lifetime]);
    },
    async markStopped(id): Promise<void> {
      await sql('UPDATE quadrille.replicas SET stopped = true WHERE id = $1', [id]);
    },
    async deleteExpired(): Promise<void> {
      await sql('DELETE FROM quadrille.replicas WHERE expires_at < quadrille.now()');
    },
    async releases(own): Promise<StoredRelease[]> {
      const [row] = await sql<{ rows: StoredRelease[] }>(`SELECT ${releasesBeside(own)} AS rows`);
      return row?.rows ?? [];
    },
  };
}
