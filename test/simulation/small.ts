import type { DynamicModule, Provider, Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import pg from 'pg';
import * as q from 'quadrille';
import { pg as withPg } from 'quadrille/pg';
import {
  type Scenario,
  simulate,
  type SimulateOptions,
  SimulationFailure,
  type ServiceKit,
  type World,
} from 'quadrille/testing';

// What the tests of small systems share.

export type Tx = q.StepContext<pg.PoolClient>;

interface Extras {
  /** Run as it starts, like migrations. */
  sql?: string;
  sagas?: q.SagaDefinition[];
  imports?: DynamicModule[];
  providers?: (kit: ServiceKit) => Provider[];
}

/** A service on plain `pg`. */
export function service(name: string, controller: Type, { sql = '', sagas, imports = [], providers }: Extras = {}) {
  return (kit: ServiceKit) => {
    const useFactory = async () => {
      const pool = new pg.Pool({ connectionString: kit.databaseUrl }).on('error', () => undefined);
      await pool.query(sql);
      return Object.assign(pool, { onApplicationShutdown: () => pool.end() });
    };
    return Test.createTestingModule({
      imports: [
        { module: class Database {}, global: true, providers: [{ provide: pg.Pool, useFactory }], exports: [pg.Pool] },
        q.QuadrilleModule.forRoot({ service: name, sagas, database: withPg(pg.Pool), kafka: { brokers: [] } }),
        ...imports,
      ],
      controllers: [controller],
      providers: providers?.(kit),
    }).setLogger({ log() {}, warn() {}, error() {} });
  };
}

/** The report of a scenario that has to fail. Its replay code has to tell the same story. */
export async function failureOf<Given>(world: World, scenario: Scenario<Given>, options?: SimulateOptions) {
  const reportOf = (more?: SimulateOptions) =>
    simulate(world, scenario, more).then(
      () => Promise.reject(new Error(`"${scenario.name}" passed.`)),
      (error: unknown) => (error instanceof SimulationFailure ? error.report : Promise.reject(error)),
    );
  const report = await reportOf(options);
  const { story, problems, replay } = report;
  expect(report.warnings).toEqual([]);
  const again = await reportOf({ replay });
  expect(again).toMatchObject({ problems, warnings: [] });
  // What an INSERT returns comes from a sequence.
  const [one, other] = [story, again.story].map((lines) => lines.join('\n').replace(/^(.: insert.*) → .*/gim, '$1'));
  expect(other).toBe(one);
  return report;
}
