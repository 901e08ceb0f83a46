import type { StoredRelease } from '../../../model/releases/handover.js';
import type { ReplicaStore } from '../../../ports/store.js';
import { RELEASES_BESIDE } from '../functions/releases-beside.sql.js';
import type { Sql } from '../sql.js';
import { StoredFunction } from '../stored-function.js';

const HEARTBEAT = `
  INSERT INTO quadrille.replicas AS own (id, service, release, routes, since, expires_at)
  VALUES ($1, $2, $3, $4,
    coalesce((SELECT min(since) FROM quadrille.replicas WHERE release = $3 AND NOT stopped), quadrille.now()),
    quadrille.now() + $5::float8 * interval '1 ms')
  ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at`;

const RELEASES = new StoredFunction(RELEASES_BESIDE);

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
      const [row] = await sql<{ result: StoredRelease[] }>(RELEASES.call, RELEASES.values({ own }));
      return row?.result ?? [];
    },
  };
}
