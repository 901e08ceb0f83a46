import type { StartStore } from '../../../ports/store.js';
import type { Sql } from '../sql.js';

const COUNT = `
  INSERT INTO quadrille.starts VALUES ($1, $2, $3, 1) ON CONFLICT (topic, partition) DO UPDATE
  SET position = $3, times = CASE WHEN starts.position = $3 THEN starts.times + 1 ELSE 1 END RETURNING times`;

const CLEAR = 'DELETE FROM quadrille.starts WHERE topic = $1 AND partition = $2 AND position = $3';

export function startStore(sql: Sql): StartStore {
  return {
    async count({ topic, partition, position }): Promise<number> {
      const [row] = await sql<{ times: number }>(COUNT, [topic, partition, position]);
      return row?.times ?? 1;
    },
    async clear({ topic, partition, position }): Promise<void> {
      await sql(CLEAR, [topic, partition, position]);
    },
  };
}
