import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Controller, forwardRef, Module } from '@nestjs/common';
import {
  Action,
  Compensation,
  defineEvent,
  defineSaga,
  QuadrilleModule,
  Recurring,
  Step,
  Subscription,
  Task,
} from 'quadrille';
import { loadManifests } from 'quadrille/manifests';
import * as v from 'valibot';
import { z } from 'zod';
import { manifestText } from '../../libs/quadrille/src/tools/manifest/to-file.js';

const root = mkdtempSync(join(tmpdir(), 'quadrille-manifests-'));
afterAll(() => rmSync(root, { recursive: true }));

const event = (type, schema = z.object({ id: z.string() })) =>
  defineEvent({ type, topic: 't', key: ({ id }) => id, schema });
const neverCalled = () => {
  throw new Error('A provider was created.');
};
const quadrille = () => QuadrilleModule.forRootAsync({ service: 'shop', useFactory: neverCalled });
const load = async (service) => (await loadManifests({ root, services: { shop: service } }))[0];

function moduleOf(metadata) {
  @Module(metadata)
  class ShopModule {}
  return ShopModule;
}

function stepOn(on) {
  @Controller()
  class Steps {
    @Step({ on }) handle() {}
  }
  return Steps;
}

describe('from a Nest module', () => {
  test('finds handlers behind dynamic, asynchronous and circular imports, once each', async () => {
    class Desk {
      @Action({ emits: [event('acted')] }) act() {}
    }
    const shared = stepOn(event('shared'));
    const Circular = moduleOf({ imports: [forwardRef(() => Root)], controllers: [stepOn(event('circular')), shared] });
    const dynamic = {
      module: moduleOf({ controllers: [stepOn(event('static'))] }),
      controllers: [stepOn(event('dynamic'))],
    };
    const later = Promise.resolve({
      module: class {},
      imports: [quadrille()],
      providers: [{ provide: 'desk', useClass: Desk }],
    });
    const Root = moduleOf({
      imports: [forwardRef(() => Circular), dynamic, later],
      controllers: [shared],
      providers: [{ provide: 'pool', useFactory: neverCalled }],
    });

    const { handlers } = await load({ module: () => Promise.resolve({ Root, PORT: 80 }) });
    expect(handlers.flatMap(({ on, emits }) => [...on, ...emits]).sort()).toEqual([
      'acted',
      'circular',
      'dynamic',
      'shared',
      'static',
    ]);
  });

  test('records the JSON that travels, or why it cannot', async () => {
    const priced = event('priced', z.object({ id: z.string(), cents: z.string().transform(Number).default(0) }));
    const controllers = [stepOn(priced), stepOn(event('bare', v.object({ id: v.string() })))];
    const { events } = await load({ module: () => moduleOf({ imports: [quadrille()], controllers }) });
    expect(events).toMatchObject([
      { schema: { properties: { cents: { type: 'string' } }, required: ['id'] } },
      { schemaError: 'this valibot schema is no Standard JSON Schema' },
    ]);
  });

  test.each([
    [() => moduleOf({ imports: [] }), 'ShopModule must import QuadrilleModule'],
    [() => moduleOf({ imports: [undefined] }), 'use forwardRef'],
    [() => ({ a: moduleOf({ imports: [] }), b: moduleOf({ imports: [] }) }), 'exports several modules'],
    [() => ({ port: 80 }), 'gives no Nest module'],
    [() => Promise.reject(new Error('PORT is not set')), 'Cannot load the module of shop: PORT is not set'],
    [
      () => moduleOf({ imports: [quadrille()], controllers: [stepOn(event('a')), stepOn(event('a'))] }),
      'two steps for a',
    ],
    [undefined, 'needs a "module" or a "manifest"'],
  ])('says what is wrong, case %#', async (module, message) => {
    await expect(load({ module })).rejects.toThrow(message);
  });

  test.each([
    [Action({ follows: [event('a')] }), 'An "event" in "follows" of Object.act is not an event'],
    [Action({ follows: [{ event: event('a'), deadline: undefined }] }), 'look for an import cycle'],
    [Action({ follows: [{ event: event('a'), deadline: 'b', optional: true }] }), 'Keep one'],
    [Action({ follows: [{ event: event('a'), unbounded: true }] }), 'must be a few words'],
    [Step({ on: event('a'), needsNoCompensation: ' ' }), 'must be a few words'],
  ])('refuses a mark that says nothing, case %#', (decorate, message) => {
    expect(() => decorate({ constructor: class Object {} }, 'act', {})).toThrow(message);
  });
});

describe('from a JSON file', () => {
  const step = { kind: 'step', name: 'zählen', on: 'paid', emits: ['earned'] };
  const manifest = { service: 'shop', events: [{ type: 'earned', topic: 'points' }], handlers: [step] };
  const text = JSON.stringify(manifest, null, 2).replaceAll('\n', '\r\n');
  const read = (content) => {
    writeFileSync(join(root, 'shop.json'), content);
    return load({ manifest: 'shop.json' });
  };

  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16LE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('reads %s', async (_, bytes) => {
    const handlers = [{ ...step, on: ['paid'], fails: [], schedules: [], follows: [] }];
    expect(await read(bytes)).toEqual({ ...manifest, sagas: [], handlers });
  });

  test('fills in what a join and a handler that gives up may leave out', async () => {
    const handlers = [
      { kind: 'step', name: 'both', on: ['paid', 'boxed'], per: 'item', onGiveUp: 'earned' },
      { kind: 'compensation', name: 'undo', on: 'returned', undoes: ['paid', 'boxed'] },
    ];
    expect((await read(JSON.stringify({ ...manifest, handlers }))).handlers).toMatchObject([
      { join: 'each', fails: ['earned'] },
      { undoes: 'boxed+paid' },
    ]);
  });

  const having = (handler) => JSON.stringify({ ...manifest, handlers: [{ ...step, ...handler }] });

  test.each([
    [having({ emit: [] }), 'handlers.0.emit is not a known field'],
    [having({ on: undefined }), 'handlers.0.on is missing'],
    [having({ emits: 'earned' }), 'handlers.0.emits must be a list'],
    [having({ kind: 'saga' }), /handlers\.0\.kind must be .*"compensation"/],
    [having({ emits: ['lost'] }), 'emits lost, which must be listed in "events"'],
    [having({ schedules: ['due'] }), 'schedules due, and there is no step or task for it'],
    [having({ kind: 'compensation', undoes: 'paid' }), 'there is no such step'],
    [having({ on: ['paid'] }), 'handlers.0.on must be one event or, for a join, a list'],
    [having({ per: 'leg' }), 'is a join, so its "on" must list several events'],
    [having({ onGiveUp: 'lost' }), 'emits lost, which must be listed in "events"'],
    [having({ saga: 'trip' }), 'names the saga trip, which must be listed in "sagas"'],
    [having({ kind: 'task', concurrency: 0 }), 'concurrency must be more than 0'],
    [JSON.stringify({ ...manifest, handlers: [step, step] }), 'two steps for paid'],
    [JSON.stringify({ ...manifest, service: '../up' }), 'service must be 1 to 120 letters'],
    [JSON.stringify({ ...manifest, service: 'other' }), 'calls itself other'],
    [JSON.stringify({ ...manifest, handlers: Array(1001).fill(step) }), 'handlers must be at most 1000'],
    ['{ "service": ', 'it is not JSON'],
    [Buffer.from(text, 'latin1'), 'neither UTF-8 nor UTF-16'],
    ['['.repeat(100) + ']'.repeat(100), 'nested more than 64 levels'],
    [Buffer.alloc(17 * 2 ** 20, ' '), 'larger than 16 MiB'],
  ])('says what is wrong, case %#', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });
});

describe('exported to a file', () => {
  const leg = z.object({ id: z.string(), leg: z.int(), legs: z.array(z.string()), size: z.number().max(1e300) });
  const [asked, flown, slept, done, dropped, noted] = ['asked', 'flown', 'slept', 'done', 'dropped', 'noted'].map(
    (type) => event(type, leg),
  );
  const failed = event('failed', z.object({ id: z.string(), mayHaveHappened: z.boolean() }));
  const due = defineEvent({ type: 'due', key: ({ id }) => id, schema: leg });
  const sealed = defineEvent({
    ...event('sealed'),
    notice: true,
    contentType: 'application/avro',
    previous: [{ schema: z.object({ old: z.string() }), upgrade: ({ old }) => ({ id: old }) }],
  });
  const sagas = [
    defineSaga({ name: 'trip', startsWith: asked, endsWith: [done, dropped], compensatesWith: [noted] }),
    defineSaga({ name: 'other', startsWith: noted, endsWith: [done] }),
  ];
  const [saga] = sagas;

  @Controller()
  class Everything {
    @Action({
      by: ' the "guest" ',
      emits: [asked],
      fails: [failed],
      schedules: [due],
      awaits: [saga],
      needsNoDeadline: 'No hurry.',
    })
    @Action({
      follows: [
        { event: flown, deadline: due },
        { event: slept, unbounded: 'Ever.' },
        { event: noted, optional: true },
      ],
    })
    @Action({ emits: [dropped], operator: { input: z.object({ why: z.string() }), description: 'Drops it.' } })
    act() {}
    @Step({ on: due, emits: [sealed], onGiveUp: failed, loopsUntil: 'dawn', needsNoCompensation: 'None.' }) expire() {}
    @Step({ on: event('bare', v.object({ id: v.string() })) }) bare() {}
    @Step({ onAll: [slept, flown], saga }) all() {}
    @Step({ onAll: [flown, noted], per: ({ leg }) => leg, saga }) each() {}
    @Step({ onAll: [asked, slept], count: ({ legs }) => legs.length, per: ({ leg }) => leg, saga }) count() {}
    @Compensation({ undoes: [slept, flown], on: dropped, saga }) undo() {}
    @Task({ on: asked, onGiveUp: failed, concurrency: 2, rate: { perSecond: 1 / 3 } }) call() {}
    @Task({ on: dropped, undoes: asked, saga }) recall() {}
    @Recurring({ cron: '0 3 * * *', timeZone: 'Europe/Paris', emits: [noted] }) nightly() {}
    @Subscription({ name: 'feed', on: [done], live: true }) feed() {}
  }
  const exported = (controller) => {
    const context = { schema: z.object({ tenant: z.string() }) };
    const imports = [QuadrilleModule.forRootAsync({ service: 'shop', sagas, context, useFactory: neverCalled })];
    return load({ module: () => moduleOf({ imports, controllers: [controller] }) });
  };

  test('it is read back the same, with every field', async () => {
    const manifest = await exported(Everything);
    writeFileSync(join(root, 'exported.json'), manifestText(manifest));
    expect(await load({ manifest: 'exported.json' })).toStrictEqual(manifest);

    const fieldsOf = (items) => [...new Set(items.flatMap(Object.keys))].sort().join(' ');
    expect(fieldsOf(manifest.events)).toBe('contentType key notice previous schema schemaError topic type');
    expect(fieldsOf(manifest.handlers)).toBe(
      'awaits by concurrency count cron emits fails follows join kind live loopsUntil name needsNoCompensation ' +
        'needsNoDeadline on onGiveUp operator per rate saga schedules subscription timeZone undoes',
    );
    expect(manifest.sagas[0].compensatesWith).toEqual(['noted']);
  });

  test.each([
    [({ id }) => id, 'id'],
    [({ order }) => String(order.id), 'order.id'],
    [({ tenant, id }) => `${tenant}/${id}`, undefined],
    [({ id }) => id.toLowerCase(), undefined],
    [({ kind, a, b }) => (kind === 'a' ? a : b), undefined],
  ])('the field of the key %s is %s', async (key, field) => {
    expect((await exported(stepOn(defineEvent({ ...event('keyed'), key })))).events[0].key).toBe(field);
  });

  test('what could not be read back is refused', async () => {
    const deep = Array.from({ length: 40 }).reduce((inner: any) => z.object({ inner }), z.string());
    const manifest = await exported(stepOn(event('deep', deep as any)));
    expect(() => manifestText(manifest)).toThrow('Cannot export shop: it is nested more than 64 levels deep.');
  });
});
