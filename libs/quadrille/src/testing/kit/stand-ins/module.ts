import type { DynamicModule } from '@nestjs/common';
import type { TestingModuleBuilder } from '@nestjs/testing';
import pg, { type PoolClient } from 'pg';
import { pg as pgAdapter } from '../../../drivers/orm/pg.js';
import { type Manifest, sentBy } from '../../../model/manifest.js';
import { Outbox } from '../../../model/outbox.js';
import { QuadrilleModule } from '../../../nest/module.js';
import { listed } from '../../../util/wording.js';
import { internalsOf } from '../internals.js';
import type { ServiceKit } from '../system.js';
import { Catalogue } from './catalogue.js';
import { controllersOf } from './controllers.js';
import { Director } from './director.js';
import { TABLE } from './memory.js';
import { Payloads } from './payloads.js';
import { Script } from './script.js';
import { StandIn, type StandInOptions } from './stand-in.js';
import type { Role } from './sender.js';

/**
 * A service for `defineSystem` that is played from its manifest. In a plain world it gives each event its usual answer,
 * or the one that a test has set. `simulate` tries every answer that the manifest declares.
 */
export function standIn(
  manifest: Manifest,
  options: StandInOptions = {},
): (kit: ServiceKit) => Promise<TestingModuleBuilder> {
  checkArguments(manifest, options);
  return async (kit) => {
    const internals = internalsOf(kit);
    internals.markAsStandIn();
    const catalogue = new Catalogue(manifest, () => internals.services());
    const script = kit.fake(new Script());
    const role: Role = {
      catalogue,
      script,
      options,
      payloads: new Payloads(catalogue),
      choose: (labels) => internals.choose(labels),
    };
    const { Test } = await import('@nestjs/testing');
    return Test.createTestingModule({
      imports: [
        QuadrilleModule.forRoot({
          service: manifest.service,
          sagas: manifest.sagas
            .filter(({ startsWith, endsWith }) => [startsWith, ...endsWith].every((type) => catalogue.topicOf(type)))
            .map(({ name, startsWith, endsWith }) => ({
              name,
              startsWith: catalogue.definition(startsWith),
              endsWith: endsWith.map((type) => catalogue.definition(type)),
            })),
          kafka: { brokers: ['unused.invalid:9092'] },
          database: pgAdapter(pg.Pool),
          imports: [databaseModule(kit.databaseUrl)],
        }),
      ],
      controllers: controllersOf(role),
      providers: [
        { provide: StandIn, inject: [Outbox], useFactory: (outbox: Outbox<PoolClient>) => new Director(role, outbox) },
      ],
    });
  };
}

function checkArguments(manifest: Manifest, { payloads = {}, deadlines = {} }: StandInOptions): void {
  const { handlers } = Object(manifest) as Partial<Manifest>;
  if (!Array.isArray(handlers) || !(handlers as Manifest['handlers']).every(({ follows }) => Array.isArray(follows))) {
    throw new TypeError('standIn needs a manifest, as readManifest(path) from quadrille/manifests gives it.');
  }
  const catalogue = new Catalogue(manifest, () => []);
  const sent = manifest.handlers.flatMap(sentBy);
  const refuse = (option: string, type: string, fault: string): never => {
    throw new TypeError(`"${option}" of the stand-in for ${manifest.service} has ${type}, ${fault}.`);
  };
  for (const [type, make] of Object.entries(payloads)) {
    if (!sent.includes(type)) refuse('payloads', type, `which it never sends. It sends ${listed(sent) || 'nothing'}`);
    if (typeof make !== 'function') refuse('payloads', type, 'which must be a function that gives fields');
  }
  for (const [type, after] of Object.entries(deadlines)) {
    if (!catalogue.isDeadline(type)) refuse('deadlines', type, 'which is not one of its deadlines');
    if (!Number.isSafeInteger(after) || after < 0) refuse('deadlines', type, 'which must be whole milliseconds');
  }
}

function databaseModule(connectionString: string): DynamicModule {
  const pool = new pg.Pool({ connectionString });
  class StandInDatabase {
    onApplicationShutdown(): Promise<void> {
      return pool.end();
    }
  }
  const useFactory = async (): Promise<pg.Pool> => (await pool.query(TABLE), pool);
  return { module: StandInDatabase, providers: [{ provide: pg.Pool, useFactory }], exports: [pg.Pool] };
}
