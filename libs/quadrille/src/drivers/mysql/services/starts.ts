import type { StartStore } from '../../../ports/store.js';
import type { Database } from '../database.js';
import { sql } from '../fragment.js';

export function startStore(database: Database): StartStore {
  return {
    count: ({ topic, partition, position }) =>
      database.transaction(async (db) => {
        // MySQL assigns from left to right, so `times` goes by the old position.
        const { times } = await db.row<{ times: number }>(
          sql`INSERT INTO quadrille.starts VALUES (${[topic, partition, position]}, 1)
            ON DUPLICATE KEY UPDATE times = IF(position = ${position}, times + 1, 1), position = ${position}`,
          sql`SELECT times FROM quadrille.starts WHERE topic = ${topic} AND partition_id = ${partition}`,
        );
        return times;
      }),
    async clear({ topic, partition, position }): Promise<void> {
      await database.run([
        sql`DELETE FROM quadrille.starts WHERE topic = ${topic} AND partition_id = ${partition} AND position = ${position}`,
      ]);
    },
  };
}
