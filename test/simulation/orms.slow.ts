import { Controller, Inject } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import pg from 'pg';
import * as q from 'quadrille';
import { defineScenario, defineSystem, type Scene, startWorld } from 'quadrille/testing';
import { z } from 'zod';
import { notes, ORM, ORMS } from '../library/support/orms.js';
import { failureOf } from './small.js';

const Asked = q.defineEvent({
  type: 'asked',
  topic: 'asked',
  schema: z.object({ key: z.string() }),
  key: ({ key }) => key,
});

const READ: Record<string, (client: any) => Promise<unknown[]>> = {
  TypeORM: (manager) => manager.find('notes'),
  Prisma: (client) => client.note.findMany(),
  Drizzle: (db) => db.select().from(notes),
  Kysely: (db) => db.selectFrom('notes').selectAll().execute(),
  pg: async (client) => (await client.query('SELECT * FROM notes')).rows,
};

it.each(Object.keys(ORMS))("overlaps steps, and the ORM's own transactions, with %s", async (name) => {
  const { adapter, open, close, insert } = ORMS[name];
  const claim = async (client: unknown, key: string) => {
    if ((await READ[name](client)).length === 0) await insert(client, { key, what: 'first' });
  };

  @Controller()
  class Claims {
    constructor(@Inject(ORM) private readonly orm: unknown) {}

    @q.Step({ on: Asked })
    step({ key }: { key: string }, tx: q.StepContext<unknown>) {
      return claim(tx.manager, key);
    }

    request(key: string) {
      return adapter.transaction(this.orm, (client) => claim(client, key));
    }
  }

  let orm: unknown;
  const claims = async ({ databaseUrl }) => {
    const client = new pg.Client(databaseUrl);
    await client.connect();
    await client.query('CREATE TABLE notes (seq serial PRIMARY KEY, key text, what text)').finally(() => client.end());
    const providers = [{ provide: ORM, useValue: (orm = await open(databaseUrl)) }];
    return Test.createTestingModule({
      imports: [
        { module: class Database {}, global: true, providers, exports: [ORM] },
        q.QuadrilleModule.forRoot({ service: 'claims', database: adapter, kafka: { brokers: [] } }),
      ],
      controllers: [Claims],
    });
  };
  const always = {
    'one is first': async (scene: Scene) => (await scene.query('claims', 'SELECT FROM notes')).length === 1,
  };
  const world = await startWorld(defineSystem({ services: { claims }, always }));
  const asking = (key: string) => ({ asks: (scene: Scene) => scene.get(Claims).request(key) });
  try {
    for (const scenario of [
      defineScenario({ name: 'steps', given: (scene) => ['a', 'b'].forEach((key) => scene.publish(Asked, { key })) }),
      defineScenario({ name: 'requests', actors: { Ada: asking('a'), Bob: asking('b') } }),
    ]) {
      const report = await failureOf(world, scenario);
      expect(report.story[0]).toMatch(
        /^A: select[^]*^B: select[^]*^B: insert[^]*^B: COMMIT[^]*^A: insert[^]*^A: COMMIT/im,
      );
    }
  } finally {
    await close(orm);
    await world.stop();
  }
});
