import { type DynamicModule, Module, type Type } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { QuadrilleModule, type QuadrilleSettings, type SagaDefinition } from 'quadrille';
import type { MigrationInterface } from 'typeorm';
import { AccessGuard } from '../auth/access.js';
import { PublishedKeys } from '../auth/published-keys.js';
import { Revocations } from '../auth/revocations.js';
import { TokenVerifier } from '../auth/token-verifier.js';
import { Admission } from '../database/admission.js';
import { databaseOptions, openDatabase } from '../database/database.js';
import { HealthController } from '../health/health.controller.js';
import { IdempotencyKeyPruner, IdempotencyKeys1700000000000 } from '../idempotency/idempotency-keys.js';
import { kafkaOptions, takeoverAfter } from '../settings/kafka.js';
import { setting, Settings } from '../settings/settings.js';
import { Drain } from './drain.js';

export const SERVICE_NAME = Symbol('service name');

export interface ServiceOptions {
  readonly name: string;
  readonly sagas?: readonly SagaDefinition[];
  readonly entities: readonly Type[];
  /** Applied at start-up, in the order of the timestamps that end their names. */
  readonly migrations: readonly Type<MigrationInterface>[];
  /** Adds the table that `@Idempotent()` needs. */
  readonly idempotency?: boolean;
  /** Quadrille's `steps.linger`, for a service that no customer waits for. */
  readonly linger?: number;
}

/** What every service stands on. Nothing is read or opened until the application is created. */
@Module({})
export class ServiceModule {
  static forRoot({ name, sagas, entities, migrations, idempotency, linger }: ServiceOptions): DynamicModule {
    const tables = {
      entities: [...entities],
      migrations: [...migrations, ...(idempotency ? [IdempotencyKeys1700000000000] : [])],
    };
    return {
      module: ServiceModule,
      global: true,
      imports: [
        TypeOrmModule.forRootAsync({
          inject: [Settings],
          // `openDatabase` does its own waiting.
          useFactory: (settings: Settings) => ({ ...databaseOptions(name, tables, settings), toRetry: () => false }),
          dataSourceFactory: (options) => openDatabase(options!),
        }),
        QuadrilleModule.forRootAsync({
          service: name,
          sagas,
          inject: [Settings],
          useFactory: (settings: Settings) => ({ ...quadrilleSettings(settings), steps: { linger } }),
        }),
      ],
      controllers: [HealthController],
      providers: [
        { provide: SERVICE_NAME, useValue: name },
        { provide: Settings, useFactory: () => new Settings() },
        AccessGuard,
        Admission,
        Drain,
        PublishedKeys,
        Revocations,
        TokenVerifier,
        ...(idempotency ? [IdempotencyKeyPruner] : []),
      ],
      exports: [Drain, Revocations, Settings],
    };
  }
}

function quadrilleSettings(settings: Settings): QuadrilleSettings {
  const { OUTBOX_RELAY, OUTBOX_SHARDS } = settings.read({
    OUTBOX_RELAY: setting.oneOf('worker', 'embedded', 'debezium').default('embedded'),
    OUTBOX_SHARDS: setting.integer(4, 64).default(4),
  });
  return {
    kafka: kafkaOptions(settings),
    relay: OUTBOX_RELAY,
    outboxShards: OUTBOX_SHARDS,
    takeoverAfter: takeoverAfter(settings),
    preparedStatements: true,
  };
}
