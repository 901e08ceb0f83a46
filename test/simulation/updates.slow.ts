import { Controller, Inject, type Type } from '@nestjs/common';
import pg from 'pg';
import * as q from 'quadrille';
import {
  defineScenario,
  defineSystem,
  type Scenario,
  type Scene,
  simulate,
  startWorld,
  type World,
} from 'quadrille/testing';
import { z } from 'zod';
import { failureOf, service, type Tx } from './small.js';

// A desk holds a room for a day, and lets it go unless it is paid for.

const room = z.object({ id: z.string() });
const event = (type: string, topic?: string) => q.defineEvent({ type, topic, schema: room, key: ({ id }) => id });
const [Asked, Paid, Tipped] = ['asked', 'paid', 'tipped'].map((type) => event(type, 'guests'));
const [Reviewed, Expired, Lapsed] = [event('reviewed', 'reviews'), event('expired'), event('lapsed')];
type Room = q.Data<typeof Asked>;

class Bell {
  rings = 0;
}

interface Changes {
  column?: string;
  deadline?: typeof Expired;
  alsoOn?: typeof Asked;
}

/** Each version has a class of its own, as it would in another checkout. */
function desk({ column = 'status', deadline = Expired, alsoOn }: Changes = {}): Type<{
  pay(id: string): Promise<void>;
}> {
  @Controller()
  class Desk {
    constructor(
      private readonly outbox: q.Outbox<pg.PoolClient>,
      @Inject(Bell) private readonly bell: Bell,
    ) {}

    @q.Step({ on: Asked, schedules: [deadline] })
    async hold({ id }: Room, tx: Tx) {
      await tx.manager.query(`INSERT INTO rooms (id, ${column}) VALUES ($1, 'held')`, [id]);
      tx.schedule(deadline, { id }, { after: 86_400_000 });
    }

    @q.Step({ on: deadline })
    async expire({ id }: Room, tx: Tx) {
      await tx.manager.query(`DELETE FROM rooms WHERE id = $1 AND ${column} = 'held'`, [id]);
    }

    @q.Action({ emits: [Paid] })
    pay(id: string) {
      this.bell.rings++;
      return this.outbox.transaction(id, async (tx) => {
        await tx.manager.query(`UPDATE rooms SET ${column} = 'paid' WHERE id = $1`, [id]);
      });
    }

    async thank({ id }: Room, tx: Tx) {
      await tx.manager.query('INSERT INTO thanks VALUES ($1)', [id]);
    }
  }
  if (alsoOn)
    q.Step({ on: alsoOn })(Desk.prototype, 'thank', Object.getOwnPropertyDescriptor(Desk.prototype, 'thank')!);
  return Desk;
}

const TABLES = `CREATE TABLE IF NOT EXISTS rooms (number serial PRIMARY KEY, id text, status text);
  CREATE TABLE IF NOT EXISTS thanks (id text);`;
const version = (Desk: Type, migration = '') =>
  service('desk', Desk, {
    sql: TABLES + migration,
    providers: ({ fake }) => [{ provide: Bell, useValue: fake(new Bell()) }],
  });

const Desk = desk();
let world: World;
beforeAll(async () => {
  world = await startWorld(defineSystem({ services: { desk: version(Desk) } }));
});
afterAll(() => world?.stop());

const count = async (scene: Scene, from: string) => (await scene.query('desk', `SELECT FROM ${from}`)).length;
const updating = (changes: Changes, migration = '', more: Partial<Scenario> = {}) =>
  defineScenario({
    name: 'an update',
    given: (scene) => scene.publish(Asked, { id: 'a' }),
    update: { desk: version(desk(changes), migration) },
    faults: 0,
    ...more,
  });
const DEPLOY = 'desk: the new version migrates the database, and starts beside the old';

it('passes a new column that is filled in for old rows and old code', async () => {
  const migration = `ALTER TABLE rooms ADD floor int; UPDATE rooms SET floor = 1; ALTER TABLE rooms ALTER floor SET DEFAULT 2`;
  const floor = (n: number) => async (scene: Scene) => (await count(scene, `rooms WHERE floor = ${n}`)) === 2;
  const scenario = updating({}, migration, {
    async given(world) {
      await world.given(Asked, { id: 'a' });
      await world.get(Desk).pay('a');
      world.publish(Asked, { id: 'b' });
    },
    actors: { Bob: { pays: (scene) => scene.get(Desk).pay('b') } },
    deadlines: 'last',
    always: {
      'each room has a floor': async (scene) => (await count(scene, 'rooms WHERE floor IS NULL')) === 0,
      'both versions ring one bell': (scene) => scene.get(Bell).rings === 2,
    },
    sometimes: {
      'the migration finds both': floor(1),
      'one comes later': async (scene) => (await count(scene, 'rooms WHERE floor = 2')) === 1,
    },
  });
  expect(await simulate(world, scenario)).toMatchObject({ mode: 'exhaustive', warnings: [] });
  await expect(world.query('desk', 'SELECT floor FROM rooms')).rejects.toThrow('does not exist');
});

it('finds a deadline of the old version that the new one has no step for', async () => {
  const { story, problems } = await failureOf(world, updating({ deadline: Lapsed }));
  expect(problems).toEqual(['desk fails to handle expired on every attempt. desk has no handler for expired.']);
  expect(story).toEqual([
    'desk: Desk.hold handles asked; schedules expired',
    DEPLOY,
    'desk: the old version stops',
    'new desk: 1 d later, receives expired, and runs nothing; fails with "desk has no handler for expired."',
  ]);
});

it('finds a request to the old version that a renamed column breaks', async () => {
  const actors = { Ada: { pays: (scene: Scene) => scene.get(Desk).pay('a') } };
  const scenario = updating({ column: 'state' }, 'ALTER TABLE rooms RENAME status TO state', {
    actors,
    given: undefined,
  });
  expect((await failureOf(world, scenario)).story).toEqual([
    DEPLOY,
    'Ada: pays; old desk answers; fails with "column "status" of relation "rooms" does not exist"',
  ]);
});

it('finds a migration that fails on the rows of a saga under way', async () => {
  const { problems } = await failureOf(world, updating({}, 'ALTER TABLE rooms ADD floor int NOT NULL'));
  expect(problems).toEqual([
    expect.stringMatching(/^The new version of desk does not start. column "floor".* contains null/),
  ]);
});

describe('a new step', () => {
  const always = { 'the guest is thanked': async (scene: Scene) => (await count(scene, 'thanks')) === 1 };

  it('misses what the old version passed over before it came', async () => {
    const scenario = updating({ alsoOn: Tipped }, '', { given: (scene) => scene.publish(Tipped, { id: 'a' }), always });
    expect((await failureOf(world, scenario)).story[0]).toBe('desk: receives tipped, and runs nothing');
  });

  it('is handed what the old version gets while both run', async () => {
    const tips = async (scene: Scene) => {
      if ((await count(scene, `information_schema.tables WHERE table_name = 'deployed'`)) === 0) throw refusal;
      scene.publish(Tipped, { id: 'a' });
    };
    const refusal = Object.assign(new Error('Not yet'), { getStatus: () => 409 });
    const scenario = updating({ alsoOn: Tipped }, 'CREATE TABLE deployed (x int)', {
      given: undefined,
      actors: { Ada: { tips } },
      always,
    });
    expect(await simulate(world, scenario)).toMatchObject({ mode: 'exhaustive' });
  });

  it('reads a topic that is new to the service from its start', async () => {
    const scenario = updating({ alsoOn: Reviewed }, '', {
      given: (world) => world.given(Reviewed, { id: 'a' }),
      always,
    });
    expect(await simulate(world, scenario)).toMatchObject({ mode: 'exhaustive' });
  });
});

it('says what is wrong with an update', async () => {
  const scenario = updating({});
  await expect(simulate(world, { ...scenario, update: { dusk: version(Desk) } })).rejects.toThrow(
    'updates dusk, which is no service of the system. Those are desk.',
  );
  await expect(simulate(world, updating({}, 'NONSENSE'))).rejects.toThrow(
    'The new version of desk did not start: syntax error',
  );
  expect(() => defineScenario({ name: 'x', update: { desk: Desk.name as never } })).toThrow(
    'must have a function for each service',
  );
});
