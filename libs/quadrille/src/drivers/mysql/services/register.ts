import type { ConsumerGroup } from '../../../model/registration.js';
import type { ServiceStore } from '../../../ports/store.js';
import type { Database } from '../database.js';
import { sql } from '../fragment.js';

const REGISTRATION_TIMEOUT = 60_000;

const KNOWN = sql`
  SELECT name, EXISTS (
    SELECT 1 FROM quadrille.replicas WHERE service = name AND NOT stopped AND expires_at > quadrille.now()) AS 'running:bool'
  FROM quadrille.services ORDER BY 2 DESC, name`;

export function serviceStore(database: Database): ServiceStore {
  return {
    register: ({ name, relay, groups, prefix }, check) =>
      database.withLock(
        'task',
        'registration',
        async (db) => {
          check(await db.rows(KNOWN));
          const gaps = await db.rows<{ step: string }>(
            sql`INSERT INTO quadrille.services (name, relay, consumer_groups, prefix)
            VALUES (${[name, relay, JSON.stringify(groups), prefix]}) AS new
            ON DUPLICATE KEY UPDATE relay = new.relay, consumer_groups = new.consumer_groups, prefix = new.prefix`,
            sql`SELECT step FROM quadrille.gaps`,
          );
          return { gaps: new Set(gaps.map(({ step }) => step)), upgraded: false };
        },
        REGISTRATION_TIMEOUT,
      ),

    recordCluster: (service, cluster) =>
      database.transaction(async (db) => {
        const [row] = await db.rows<{ groups: ConsumerGroup[] }>(
          sql`SELECT consumer_groups AS 'groups:json' FROM quadrille.services WHERE name = ${service} FOR UPDATE`,
        );
        const groups = JSON.stringify(row?.groups.map((group) => ({ ...group, cluster })));
        db.add([sql`UPDATE quadrille.services SET consumer_groups = ${groups} WHERE name = ${service}`]);
      }),

    async uncompensatedSteps(compensated, window): ReturnType<ServiceStore['uncompensatedSteps']> {
      // There are few distinct pairs of lists, however many sagas there are.
      const kinds = await database.rows<{ done: string[]; undone: string[]; sagas: number; example: string }>(
        sql`SELECT done AS 'done:json', undone AS 'undone:json', COUNT(*) AS sagas, MIN(saga_id) AS example
          FROM quadrille.marks WHERE ended = FALSE AND changed_at > quadrille.now() - ${window}
          GROUP BY done, undone ORDER BY example`,
      );
      const steps = new Map<string, { step: string; sagas: number; example: string }>();
      for (const { done, undone, sagas, example } of kinds) {
        for (const step of done.filter((one) => !undone.includes(one) && !compensated.includes(one))) {
          const known = steps.get(step) ?? { step, sagas: 0, example };
          steps.set(step, { ...known, sagas: known.sagas + sagas });
        }
      }
      return [...steps.values()];
    },
  };
}
