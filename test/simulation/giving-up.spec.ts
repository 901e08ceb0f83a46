import { Controller, Inject } from '@nestjs/common';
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

// Giving up, and what stories say. A parcel is labelled by a carrier, and then shipped.

const parcel = z.object({ id: z.string(), how: z.string().default(''), box: z.int().default(1) });
const key = ({ id }: { id: string }) => id;
const event = (type: string, topic?: string) => q.defineEvent({ type, topic, schema: parcel, key });
const [Packed, Labelled, Shipped, Asked] = ['packed', 'labelled', 'shipped', 'asked'].map((type) =>
  event(type, 'parcels'),
);
const Lost = q.defineEvent({
  type: 'lost',
  topic: 'parcels',
  key,
  schema: parcel.extend({ mayHaveHappened: z.boolean() }),
});
const [Reminder, Ping, Pong] = [event('reminder'), event('ping', 'pings'), event('pong', 'pings')];
const shipping = q.defineSaga({ name: 'shipping', startsWith: Packed, endsWith: [Shipped, Lost] });
type Parcel = q.Data<typeof Packed>;

class Carrier {
  labels = new Set<string>();
}

@Controller()
class Post {
  constructor(@Inject(Carrier) private readonly carrier: Carrier) {}

  @q.Task({ on: Packed, emits: [Labelled], onGiveUp: Lost })
  async label(data: Parcel, task: q.TaskContext<pg.PoolClient>) {
    this.carrier.labels.add(task.idempotencyKey);
    await task.commit((tx) => {
      if (data.how === 'jams') throw new Error('The printer is jammed.');
      tx.emit(Labelled, data);
    });
  }

  @q.Step({ on: Labelled, emits: [Shipped] })
  ship(data: Parcel, tx: Tx) {
    if (data.how === 'too heavy') throw new Error('It is too heavy.');
    tx.emit(Shipped, data);
  }

  @q.Step({ on: Asked, schedules: [Reminder], emits: [Packed] })
  async obey({ id, how, box }: Parcel, tx: Tx) {
    if (how === 'remind') tx.schedule(Reminder, { id, box }, { after: 60_000 });
    if (how === 'remind twice') for (const box of [1, 2]) tx.schedule(Reminder, { id, box }, { after: 60_000 });
    if (how === 'two boxes') for (const box of [1, 2]) tx.emit(Packed, { id, box });
    if (how === 'dangle') await tx.manager.query(`INSERT INTO boxes VALUES (1, 2)`);
  }

  @q.Step({ on: Reminder })
  remind() {}

  @q.Step({ on: Ping, emits: [Pong] })
  ping({ id, box }: Parcel, tx: Tx) {
    tx.emit(Pong, { id, box });
  }

  @q.Step({ on: Pong, emits: [Ping] })
  pong({ id, box }: Parcel, tx: Tx) {
    tx.emit(Ping, { id, box: box + 1 });
  }
}

let world: World;
beforeAll(async () => {
  const post = service('post', Post, {
    sagas: [shipping],
    sql: 'CREATE TABLE boxes (id int PRIMARY KEY, inside int REFERENCES boxes INITIALLY DEFERRED)',
    providers: ({ fake }) => [{ provide: Carrier, useValue: fake(new Carrier()) }],
  });
  world = await startWorld(defineSystem({ services: { post } }));
});
afterAll(() => world?.stop());

const sending = (sent: typeof Packed, hows: string[], more: Partial<Scenario> = {}) =>
  defineScenario({
    name: 'a parcel',
    given: (scene) => hows.forEach((how, at) => scene.publish(sent, { id: 'p', how, box: at + 1 })),
    ...more,
  });
const labels = (scene: Scene) => scene.get(Carrier).labels.size;
const never = { always: { never: () => false } };

describe('a handler that may give up', () => {
  it('does so although nothing makes it fail, before and after it has reached the outside world', async () => {
    const lost = (count: number) => (scene: Scene) =>
      scene.events(Lost)[0]?.mayHaveHappened === true && labels(scene) === count;
    const sometimes = {
      before: lost(0),
      after: lost(1),
      'not at all': (scene: Scene) => scene.events(Shipped).length === 1,
    };
    await simulate(world, sending(Packed, [''], { mayGiveUp: ['Post.label'], sometimes, faults: 0 }));
  });

  it('shows what nobody undoes', async () => {
    const always = {
      'only a shipped parcel has a label': (scene: Scene) => labels(scene) === scene.events(Shipped).length,
    };
    await simulate(world, sending(Packed, [''], { always }));
    expect((await failureOf(world, sending(Packed, [''], { always, mayGiveUp: ['Post.label'] }))).story).toEqual([
      'post: receives packed, for Post.label',
      'post: Post.label calls the outside world; no attempt hears back, and it gives up',
      'post: Post.label records the result; emits lost',
    ]);
  });

  it('may leave a dead letter, whose saga then waits', async () => {
    const heavy = sending(Packed, ['too heavy']);
    expect((await failureOf(world, heavy)).problems).toEqual([
      'post fails to handle labelled on every attempt. It is too heavy.',
    ]);
    const always = {
      kept: (scene: Scene) => expect(scene.deadLetters()).toEqual([{ service: 'post', type: 'labelled', sagaId: 'p' }]),
    };
    for (const runs of [undefined, 10]) await simulate(world, { ...heavy, mayGiveUp: ['Post.ship'], always }, { runs });
  });

  it('excuses neither an invariant nor another handler', async () => {
    const shipped = sending(Packed, [''], {
      mayGiveUp: ['Post.ship'],
      always: { shipped: (scene) => scene.events(Shipped).length === 1 },
    });
    expect((await failureOf(world, shipped)).story.at(-1)).toBe(
      'post: Post.ship handles labelled; every attempt fails, and it gives up; keeps it as a dead letter',
    );
    const { problems } = await failureOf(world, sending(Packed, ['too heavy'], { mayGiveUp: ['Post.label'] }));
    expect(problems).toEqual([expect.stringContaining('fails to handle labelled')]);
  });

  it('must exist', async () => {
    await expect(simulate(world, sending(Packed, [''], { mayGiveUp: ['Post.lable'] }))).rejects.toThrow(
      /lets Post.lable give up, which is no step, compensation or task. Those are Post.label, /,
    );
  });
});

it.each([undefined, 20])('lets a task whose commit always throws reach its onGiveUp (runs: %s)', async (runs) => {
  await simulate(world, sending(Packed, ['jams'], { always: { lost: (scene) => scene.events(Lost).length === 1 } }), {
    runs,
  });
});

describe('a story', () => {
  const storyOf = async (...args: Parameters<typeof sending>) =>
    (await failureOf(world, { ...sending(...args), ...never })).story;

  it('tells apart two events of one type', async () => {
    expect(await storyOf(Asked, ['two boxes'])).toEqual(
      expect.arrayContaining([
        'post: Post.obey handles asked; emits packed (box 1), packed (box 2)',
        'post: Post.label calls the outside world for packed (box 2)',
        'post: Post.ship handles labelled (box 1); emits shipped (box 1)',
      ]),
    );
  });

  it('says when a scheduled event replaced another', async () => {
    expect((await storyOf(Asked, ['remind', 'remind']))[1]).toBe(
      'post: Post.obey handles asked (box 2); schedules reminder (box 2), which replaces the earlier reminder (box 1)',
    );
    expect((await storyOf(Asked, ['remind twice']))[0]).toMatch(
      /schedules reminder \(box 2\), which replaces the earlier reminder/,
    );
  });

  it('says when a commit threw', async () => {
    expect((await storyOf(Packed, ['jams']))[2]).toBe(
      'post: Post.label tries to record the result; its commit fails with "The printer is jammed."',
    );
    expect((await storyOf(Asked, ['dangle']))[0]).toMatch(
      /^post: Post.obey handles asked; its commit fails with ".*violates foreign key/,
    );
  });

  it('folds a loop', async () => {
    const failure = await simulate(world, sending(Ping, ['']), { runs: 1, faults: 0 }).catch((error) => error);
    expect(failure.report).toMatchObject({
      story: [
        'post: Post.ping handles ping (box 1); emits pong (box 1)',
        'post: Post.pong handles pong (box 1); emits ping (box 2)',
        '… the last 2 moves repeat 499 more times',
      ],
      replay: expect.stringMatching(/^\w{3}$/),
    });
  }, 300_000);
});
