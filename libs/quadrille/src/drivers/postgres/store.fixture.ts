import { randomUUID } from 'node:crypto';
import { Pool } from 'pg';
import { createDatabase } from '../../../../../test/support/servers.js';
import { resolveSettings } from '../../model/settings.js';
import type { StoreFixture, StoreServer } from '../../ports/store.fixture.js';
import { openServiceStore } from '../open/service.js';
import { pg } from '../orm/pg.js';

const CLOCK = `
  CREATE TABLE public.clock AS SELECT 0::bigint AS ms;
  CREATE OR REPLACE FUNCTION quadrille.now() RETURNS timestamptz LANGUAGE plpgsql STABLE
    AS $$ BEGIN RETURN (SELECT timestamptz 'epoch' + ms * interval '1 ms' FROM public.clock); END $$`;

/** Emptying the tables takes a fraction of the time that migrating a new schema does. */
const EMPTY = `
  SELECT string_agg(format('DELETE FROM quadrille.%I;', tablename), '') AS sql
  FROM pg_tables WHERE schemaname = 'quadrille' AND tablename <> 'migrations'`;

export async function postgresServer(): Promise<StoreServer> {
  const pool = new Pool({ connectionString: await createDatabase(), options: '-c synchronous_commit=off' });
  pool.on('error', () => undefined);
  const settings = resolveSettings({ service: 'order', kafka: { brokers: [] } });
  const { store, admin } = await openServiceStore(pg(Pool), pool, settings, console);
  await pool.query(CLOCK);
  const empty = (await pool.query(EMPTY)).rows[0].sql;

  const fixture: StoreFixture = {
    store,
    advance: (ms) => pool.query('UPDATE public.clock SET ms = ms + $1', [ms]),
    pause: (duration) => admin.startPause(randomUUID(), duration),
    registration: (service) => admin.findRegistration(service),
    clientInNoTransaction: pool,
    async begin() {
      const client = await pool.connect();
      await client.query('BEGIN');
      const end = (sql: string) => () => client.query(sql).finally(() => client.release());
      return { client, commit: end('COMMIT'), rollBack: end('ROLLBACK') };
    },
  };
  return {
    fresh: (now) => pool.query(`${empty} UPDATE public.clock SET ms = ${now}`).then(() => fixture),
    close: () => Promise.all([store.close(), pool.end()]),
  };
}
