import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { defineScenario, defineSystem, type Scenario, type Scene, simulate, startWorld } from 'quadrille/testing';
import type { SimulateOptions, SimulationFailure, World } from 'quadrille/testing';
import { DataSource } from 'typeorm';
import { createDatabase } from '../support/servers.js';
import { Call, Echo, Echoer, Later, Left, News, Order, Outside, Right, service, Writer } from './puppets.js';

let world: World;

beforeAll(async () => {
  world = await startWorld(
    defineSystem({ services: { writer: service('writer', Writer), echoer: service('echoer', Echoer) } }),
  );
}, 300_000);
beforeEach(() => world.reset());
afterAll(() => world?.stop(), 300_000);

async function notes(scene: Scene = world) {
  return (await scene.query('writer', 'SELECT text FROM notes ORDER BY id')).map(({ text }) => text).join(' ');
}

describe('a world', () => {
  it('handles one event and stops there', async () => {
    const outcome = await world.when(Order, { text: 'call' });
    expect(outcome.types).toEqual(['call']);
    expect(outcome.scheduled(Call)).toEqual([{ data: { key: 'k', text: 'call' }, after: 0 }]);
    expect(world.get(Outside).calls).toEqual([]);

    await world.settle();
    expect(world.get(Outside).calls).toEqual([{ text: 'call', repeated: false }]);
    expect(world.events(Echo)).toEqual([{ key: 'k', text: 'call' }]);
    expect(world.get(Writer).heardLive.at(-1)).toBe('call');
  });

  it('runs the task of an event that has no topic', async () => {
    expect((await world.when(Call, { text: 'now' })).emitted(Echo)).toEqual([{ key: 'k', text: 'now' }]);
  });

  it("rejects with the handler's own error", async () => {
    await expect(world.when(Order, { text: 'throw' })).rejects.toBeInstanceOf(RangeError);
    await expect(world.settle()).rejects.toThrow('writer fails to handle order on every attempt. Out of range');
  });

  it('retries what fails for a while', async () => {
    world.get(Outside).failures = 20;
    await world.given(Order, { text: 'call' });
    expect(world.get(Outside).calls).toEqual([{ text: 'call', repeated: true }]);
  });

  it('fires each deadline at its time and not a millisecond before', async () => {
    const began = world.now.getTime();
    await world.given(Order, { text: 'wait' });
    await world.advance(59_999);
    expect(await notes()).toBe('');
    await world.advance(1);
    expect(await notes()).toBe('1 min');
    await world.advanceToDeadline(Later);
    expect(await notes()).toBe('1 min 2 min');
    expect(await world.query('echoer', 'SELECT quadrille.now()')).toEqual([{ now: new Date(began + 120_000) }]);
    await expect(world.advanceToDeadline()).rejects.toThrow('Nothing is scheduled.');
  });

  it('resets rows, fakes, events and the clock', async () => {
    const { now } = world;
    await world.given(Order, { text: 'call' });
    await world.query('writer', `INSERT INTO notes (text) VALUES ('it''s \\ "mine"')`);
    await world.advance(5);
    await world.reset();
    expect([await notes(), world.get(Outside).calls, world.events(Echo), world.now]).toEqual(['', [], [], now]);
  });

  it('catches a write that escapes the step, even when the step hides the error', async () => {
    await expect(world.given(Order, { text: 'escape' })).rejects.toThrow(/Writer.obey escapes[^]*INSERT INTO "notes"/);
    expect(await notes()).toBe('');
  });

  it('lets through a repository that joins, and a read', async () => {
    await world.given(Order, { text: 'join' });
    await world.given(Order, { text: 'inject' });
    await world.given(Order, { text: 'read' });
    expect(await notes()).toMatch(/^joined\W+injected$/);
  });

  it('says what is wrong with a question', async () => {
    expect(() => world.get(DataSource)).toThrow("writer and echoer each provide DataSource. Say which service's.");
    await expect(world.query('nobody', 'SELECT')).rejects.toThrow('There are: writer, echoer.');
    await expect(world.when({ ...Left, type: 'unheard' }, { text: '' })).rejects.toThrow('No service here handles');
    await expect(world.given(Left, {} as never)).rejects.toThrow('fails its schema: text');
  });

  it('will not take over a database that it did not make', async () => {
    const databaseUrl = await createDatabase();
    const stray = defineSystem({ services: { stray: (kit) => service('stray', Echoer)({ ...kit, databaseUrl }) } });
    await expect(startWorld(stray)).rejects.toThrow('Make it use the databaseUrl that it is given');
  });
});

describe('the simulator', () => {
  function scenarioOf(events: [event: typeof Left, text: string, key?: string][], more: Partial<Scenario> = {}) {
    const given = (scene: Scene) => events.forEach(([event, text, key]) => scene.publish(event, { text, key }));
    return defineScenario({ name: 'test', given, ...more });
  }

  /** Every way in which the notes can end up. */
  async function endingsOf(scenario: Scenario, options?: SimulateOptions) {
    const seen = new Set<string>();
    const always = { noted: async (scene: Scene) => seen.add(await notes(scene)) };
    const report = await simulate(world, { ...scenario, always }, options);
    return { ...report, seen: [...seen].sort() };
  }

  function failureOf(scenario: Scenario, options?: SimulateOptions) {
    return simulate(world, scenario, options).then(
      () => Promise.reject(new Error('It passed.')),
      (failure: SimulationFailure) => failure.report ?? Promise.reject(failure),
    );
  }

  const twoTopics = scenarioOf([
    [Left, 'a'],
    [Left, 'b'],
    [Right, '1'],
    [Right, '2'],
  ]);

  it.each([true, false])('tries every order across topics and no other (cache: %s)', async (cache) => {
    expect(await endingsOf(twoTopics, { cache })).toMatchObject({
      mode: 'exhaustive',
      schedules: 6,
      seen: ['1 2 a b', '1 a 2 b', '1 a b 2', 'a 1 2 b', 'a 1 b 2', 'a b 1 2'],
    });
  });

  it('keeps no order between keys of one topic', async () => {
    const twoKeys = scenarioOf([
      [Left, 'a', 'one'],
      [Left, 'b', 'other'],
    ]);
    expect((await endingsOf(twoKeys)).seen).toEqual(['a b', 'b a']);
  });

  it('lets the relays of two services race on a topic that they share', async () => {
    expect((await endingsOf(scenarioOf([[Order, 'share']]))).seen).toEqual(['first second', 'second first']);
  });

  it('repeats old events to a subscription, as often as the faults allow', async () => {
    const news = scenarioOf([
      [News, 'a'],
      [News, 'b'],
    ]);
    expect((await endingsOf(news)).seen).toEqual(['a a b', 'a b', 'a b a', 'a b b']);
    expect((await endingsOf(news, { faults: 0 })).seen).toEqual(['a b']);
  });

  it('fires deadlines at any moment, or last', async () => {
    const waiting = scenarioOf([
      [Order, 'wait'],
      [Left, 'a'],
    ]);
    expect((await endingsOf(waiting)).seen).toHaveLength(6);
    expect((await endingsOf({ ...waiting, deadlines: 'last' })).seen).toEqual(['a 1 min 2 min']);
  });

  it('takes an action at every moment at which it is not refused', async () => {
    const actors = { Ada: { answers: (scene: Scene) => scene.get(Writer).answer('a') } };
    const scenario = scenarioOf(
      [
        [Left, 'a'],
        [Right, '1'],
      ],
      { actors },
    );
    expect((await endingsOf(scenario)).seen).toEqual(['1 a answer', 'a 1 answer', 'a answer 1']);
  });

  const calledOnce = { 'it is called once': (scene: Scene) => scene.get(Outside).calls.length === 1 };

  it('crashes a step before its commit', async () => {
    const { story } = await failureOf(scenarioOf([[Order, 'call from a step']], { always: calledOnce }));
    expect(story).toEqual([
      'writer: Writer.obey handles order, and crashes before the commit',
      'writer: Writer.obey handles order',
    ]);
  });

  it('finds the same shortest story from a seed each time, and replays it', async () => {
    const scenario = scenarioOf([[Order, 'call']], { always: calledOnce });
    const found = await failureOf(scenario, { runs: 100, seed: 7, faults: 3 });
    expect(found.story).toEqual([
      'writer: Writer.obey handles order; schedules call',
      'writer: Writer.call calls the outside world',
      'writer: crashes before Writer.call records the result',
      'writer: Writer.call calls the outside world',
      'writer: Writer.call records the result; emits echo',
      'echoer: Echoer.share handles echo',
    ]);
    const again = await failureOf(scenario, { runs: 100, seed: 7, faults: 3 });
    expect({ ...again, milliseconds: 0 }).toEqual({ ...found, milliseconds: 0 });
    const { story, problems, replay } = found;
    expect(await failureOf(scenario, { replay })).toMatchObject({ mode: 'replay', story, problems, warnings: [] });
  });

  it('reports its progress, and stops if the listener throws', async () => {
    const seen: unknown[] = [];
    const onProgress = (progress: unknown) => {
      seen.push(progress);
      throw new Error('Enough');
    };
    await expect(simulate(world, twoTopics, { runs: 1e9, onProgress })).rejects.toThrow('Enough');
    expect(seen).toMatchObject([{ scenario: 'test', stage: 'seeded', runs: { total: 1e9 } }]);
  });

  it('says so when there are too many schedules to try', async () => {
    expect(await simulate(world, twoTopics, { maxStates: 3 })).toMatchObject({
      mode: 'seeded',
      schedules: 6,
      warnings: [expect.stringContaining('gave up after 3 states')],
    });
  });

  it('fails a scenario that never reaches what it is about', async () => {
    const actors = { Ada: { answers: (scene: Scene) => scene.get(Writer).answer('z') } };
    const { problems } = await failureOf(scenarioOf([[Left, 'a']], { actors, sometimes: { 'pigs fly': () => false } }));
    expect(problems).toEqual(['"Ada answers" was refused every time. There is no z yet', 'Never true: pigs fly.']);
    await expect(simulate(world, scenarioOf([]))).rejects.toThrow('Nothing can happen in "test".');
  });

  it('does not take a broken action for a refusal', async () => {
    const actors = { Ada: { slips: () => Promise.reject(new TypeError('Oops')) } };
    expect((await failureOf(scenarioOf([], { actors }))).problems).toEqual(['"Ada slips" threw. Oops']);
  });

  it('warns when a failure rests on memory that it cannot reset', async () => {
    world.get(Writer).hidden = 0;
    const always = { 'it is not the first': async (scene: Scene) => (await notes(scene)) !== '1' };
    const { warnings } = await failureOf(scenarioOf([[Order, 'count in memory']], { always }));
    expect(warnings).toEqual([expect.stringContaining('did not happen again on replay')]);
  });
});
