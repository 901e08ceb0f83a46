import { afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Controller, Injectable, Module, type Provider, Scope } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, APP_PIPE, NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { QuadrilleModule, QuadrilleTransport, Step } from 'quadrille';
import { startWorld } from 'quadrille/testing';
import { createDatabase } from '../support/servers.js';
import { Left } from './puppets.js';

const seen: string[] = [];
const warnings: string[] = [];
const cleanUps: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  seen.length = warnings.length = 0;
});

@Injectable()
class Spy {
  canActivate = () => seen.push('guard') > 0;
  intercept = (_, next) => (seen.push('interceptor'), next.handle());
  transform = (value) => (value.text && seen.push('pipe'), value);
}
const all: Provider[] = [APP_GUARD, APP_INTERCEPTOR, APP_PIPE].map((provide) => ({ provide, useClass: Spy }));
const scoped: Provider[] = [{ provide: APP_GUARD, useClass: Spy, scope: Scope.REQUEST }];

function moduleOf(url: string, inheritAppConfig: boolean | undefined, providers: Provider[]) {
  @Controller()
  class Steps {
    @Step({ on: Left }) step() {
      seen.push('step');
    }
  }
  @Module({
    imports: [
      TypeOrmModule.forRoot({ type: 'postgres', url }),
      QuadrilleModule.forRoot({ service: 'shop', inheritAppConfig, kafka: { brokers: ['kafka.invalid:9092'] } }),
    ],
    controllers: [Steps],
    providers,
  })
  class Shop {}
  return Shop;
}

describe('the test kit', () => {
  it.each([
    [true, ['guard', 'interceptor', 'pipe', 'step'], []],
    [false, ['step'], []],
    [undefined, ['step'], [expect.stringContaining('runs the handlers of shop without Spy')]],
  ])('follows inheritAppConfig: %s', async (stated, ran, warned) => {
    const spy = jest.spyOn(process, 'emitWarning').mockImplementation((text) => void warnings.push(String(text)));
    cleanUps.push(() => spy.mockRestore());
    const shop = ({ databaseUrl }) => Test.createTestingModule({ imports: [moduleOf(databaseUrl, stated, all)] });
    const world = await startWorld({ services: { shop } });
    cleanUps.push(() => world.stop());
    await world.when(Left, { text: 'a' });
    expect({ seen, warnings }).toEqual({ seen: ran, warnings: warned });
  });
});

describe('a live service', () => {
  let url: string;
  beforeAll(async () => void (url = await createDatabase()));

  const warn = (text: string, context: string) => context === 'Quadrille' && warnings.push(text);
  const options = { abortOnError: false, logger: { log() {}, error() {}, warn } };

  function hybrid(main: (app, connect: (options?: object) => any) => unknown) {
    return async (module) => {
      const app = await NestFactory.create(module, options);
      cleanUps.push(() => app.close());
      await main(app, (how) => app.connectMicroservice({ strategy: app.get(QuadrilleTransport) }, how));
      await app.init();
    };
  }
  const inherit = { inheritAppConfig: true };
  const MAINS = {
    apart: hybrid((_, connect) => connect()),
    inheriting: hybrid((_, connect) => connect(inherit)),
    'apart, after useGlobal': hybrid((app, connect) => (app.useGlobalGuards(new Spy()), connect())),
    'inheriting, after useGlobal': hybrid((app, connect) => (app.useGlobalPipes(new Spy()), connect(inherit))),
    'inheriting, before useGlobal': hybrid((app, connect) => (connect(inherit), app.useGlobalPipes(new Spy()))),
    'with its own useGlobal': hybrid((_, connect) =>
      connect({ deferInitialization: true }).useGlobalInterceptors(new Spy()).init(),
    ),
    createMicroservice: async (module) => {
      const strategy = { inject: [QuadrilleTransport], useFactory: (strategy) => ({ strategy }) };
      const app = await NestFactory.createMicroservice(module, { ...options, ...strategy });
      cleanUps.push(() => app.close());
      await app.init();
    },
  };
  type Case = [main: keyof typeof MAINS, stated: boolean | undefined, providers: Provider[], message?: string];
  const start = (...[main, stated, providers]: Case) => MAINS[main](moduleOf(url, stated, providers));

  it.each<Case>([
    ['apart', undefined, all],
    ['apart, after useGlobal', false, all],
    ['inheriting', undefined, []],
    ['inheriting', true, [...all, ...scoped]],
    ['inheriting, before useGlobal', true, all],
    ['createMicroservice', true, all],
  ])('starts quietly when it is like the kit: %s, stated %s', async (main, stated, providers) => {
    await start(main, stated, providers);
    expect(warnings).toEqual([]);
  });

  it.each<Case>([
    ['apart', true, all, 'Pass { inheritAppConfig: true } to connectMicroservice'],
    ['inheriting', false, all, "(Spy) apply to this service's handlers"],
    ['createMicroservice', false, all, 'Set "inheritAppConfig: true"'],
    ['inheriting, after useGlobal', true, all, 'Spy, which no module provides'],
    ['inheriting, before useGlobal', true, scoped, 'Spy, which no module provides'],
    ['with its own useGlobal', false, [], 'Spy, which no module provides'],
  ])('does not start when it differs from what it states: %s, stated %s', async (main, stated, providers, message) => {
    await expect(start(main, stated, providers)).rejects.toThrow(message);
  });

  it.each<Case>([
    ['inheriting', undefined, scoped, '(Spy) apply'],
    ['createMicroservice', undefined, all, '(Spy) apply'],
    ['inheriting, after useGlobal', undefined, [], 'Spy, which no module provides'],
  ])('starts, and warns once, when it differs and states nothing: %s', async (main, stated, providers, message) => {
    await start(main, stated, providers);
    expect(warnings).toEqual([expect.stringContaining(message!)]);
  });
});
