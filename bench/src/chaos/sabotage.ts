import type { Stack } from '#stack';
import type { Databases } from '../traffic/databases.js';
import { CARELESS } from './careless/habits.js';
import type { CarelessWorkload } from './careless/workload.js';
import type { Crowd } from './crowd.js';
import type { Requirement } from './requirements.js';

const ONE_MOVED = `(SELECT id FROM orders WHERE changes @> '[{"type": "fulfilment-moved"}]' ORDER BY id LIMIT 1)`;

/** Damage to the databases that one requirement must notice. */
const DAMAGE: Partial<Record<Requirement, [database: string, sql: string]>> = {
  'every order that got a 201 exists once': [
    'order',
    `INSERT INTO orders SELECT (jsonb_populate_record(one, jsonb_build_object('id', gen_random_uuid()))).*
     FROM orders AS one WHERE status = 'Cancelled' LIMIT 1`,
  ],
  'every order has settled': [
    'order',
    `UPDATE orders SET status = 'Pending', cancellation_reason = NULL WHERE id = (SELECT id FROM orders LIMIT 1)`,
  ],
  'the audit is clean': ['test_provider', `UPDATE charges SET amount = amount + 1 WHERE status = 'succeeded'`],
  'there is no dead letter': [
    'notification',
    `INSERT INTO quadrille.jobs (kind, state, saga_id, position, headers, type, error)
     VALUES ('step', 'dead', 'planted', 'planted', '{}', 'order.paid', 'planted')`,
  ],
  'Kafka holds exactly the events that committed': [
    'payment',
    `INSERT INTO chaos.emitted VALUES (0, gen_random_uuid(), 'payments', 'planted')`,
  ],
  "each key's events were published in order": ['order', 'UPDATE chaos.emitted SET seq = -seq'],
  "each fulfilment's moves took effect once and in order": [
    'order',
    `UPDATE orders SET changes = changes || changes WHERE id = ${ONE_MOVED}`,
  ],
  'the old build and the new worked side by side': ['order', `DELETE FROM chaos.work WHERE build <> 'current'`],
  'work moved to the promoted standby, and off the read-only server': [
    'payment',
    'DELETE FROM chaos.work WHERE port = inet_server_port()',
  ],
  'each good step beside careless ones committed once': [
    CARELESS,
    `INSERT INTO writes (key, what) SELECT key, what FROM writes WHERE key LIKE 'good-%' LIMIT 1`,
  ],
  'each careless step committed once, or died with nothing written': [
    CARELESS,
    `INSERT INTO writes (key, what) SELECT saga_id, 'step' FROM quadrille.jobs WHERE state = 'dead' LIMIT 1`,
  ],
};

/** Breaks every requirement for real, on a stack that has just met them all, to show that each check can fail. */
export async function sabotage(
  stack: Stack,
  databases: Databases,
  crowd: Crowd,
  careless: CarelessWorkload,
): Promise<void> {
  await crowd.blunder();
  for (const [database, sql] of Object.values(DAMAGE)) await databases.query(database, sql);
  await careless.forgeJournal();
  await stack.server('relay-2').kill();
}
