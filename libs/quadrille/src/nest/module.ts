import {
  type BeforeApplicationShutdown,
  type DynamicModule,
  type FactoryProvider,
  type InjectionToken,
  Module,
  type ModuleMetadata,
  type OnModuleDestroy,
} from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { KafkaBroker } from '../drivers/kafka/kafka-broker.js';
import { Participant } from '../engine/participant.js';
import type { QuadrilleOptions, QuadrilleSettings, ServiceIdentity } from '../model/options.js';
import { Outbox } from '../model/outbox.js';
import { Sagas } from '../model/sagas.js';
import { resolveSettings, type Settings } from '../model/settings.js';
import { Broker } from '../ports/broker.js';
import type { DatabaseAdapter } from '../ports/database-adapter.js';
import { createParticipant } from './create-participant.js';
import { DATABASE, type Database, databaseProvider } from './database.js';
import { discover } from './discover.js';
import { GlobalEnhancers } from './global-enhancers.js';
import { QuadrilleHealth } from './health.js';
import { nestLogger } from './logger.js';
import { OperatorActions } from './operator-actions.js';
import { QuadrilleTransport } from './transport.js';

export const IDENTITY = Symbol.for('quadrille.identity');
const SETTINGS = Symbol.for('quadrille.settings');

export interface QuadrilleModuleOptions<Context = unknown> extends QuadrilleOptions<Context> {
  /** The application's ORM, such as `prisma(PrismaService)` from `quadrille/prisma`. Default: TypeORM's `DataSource`. */
  readonly database?: DatabaseAdapter;
  /** The modules that export the ORM, unless they are global. */
  readonly imports?: ModuleMetadata['imports'];
  /** The injection token of a TypeORM data source other than the default one. */
  readonly dataSource?: InjectionToken;
  /**
   * Whether global guards, interceptors and pipes apply to handlers, as they do when `connectMicroservice` is given this
   * option, and always with `createMicroservice`. The test kit follows it, and a service that differs does not start.
   * Left out, the kit applies none, and a service that differs logs a warning.
   */
  readonly inheritAppConfig?: boolean;
}

export interface QuadrilleModuleAsyncOptions<Context = unknown>
  extends
    ServiceIdentity<Context>,
    Pick<QuadrilleModuleOptions, 'database' | 'dataSource' | 'inheritAppConfig'>,
    Pick<ModuleMetadata, 'imports'>,
    Pick<FactoryProvider<QuadrilleSettings>, 'inject' | 'useFactory'> {}

@Module({})
export class QuadrilleModule implements OnModuleDestroy, BeforeApplicationShutdown {
  /** @internal */
  constructor(private readonly participant: Participant) {}

  static forRoot<Context>(options: QuadrilleModuleOptions<Context>): DynamicModule {
    return QuadrilleModule.forRootAsync({ ...options, useFactory: () => options });
  }

  static forRootAsync<Context>(options: QuadrilleModuleAsyncOptions<Context>): DynamicModule {
    const { service, sagas, context, inheritAppConfig } = options;
    return {
      module: QuadrilleModule,
      global: true,
      imports: options.imports,
      providers: [
        { provide: IDENTITY, useValue: { service, sagas, context } satisfies ServiceIdentity },
        {
          provide: SETTINGS,
          inject: options.inject,
          useFactory: async (...injected: unknown[]) => {
            const settings = await options.useFactory(...injected);
            if ('context' in settings && settings.context !== context) {
              throw new TypeError(
                'Give "context" to forRootAsync itself, beside "service", so that the tools can read it.',
              );
            }
            return resolveSettings({ ...settings, service, sagas, context });
          },
        },
        {
          provide: Broker,
          inject: [SETTINGS],
          useFactory: ({ kafka, takeoverAfter }: Settings) =>
            new KafkaBroker({ ...kafka, clientId: service, timeout: takeoverAfter }, nestLogger).verified(),
        },
        databaseProvider(options),
        {
          provide: Participant,
          inject: [SETTINGS, ModulesContainer, DATABASE, Broker],
          useFactory: (settings: Settings, modules: ModulesContainer, database: Database, broker: Broker) =>
            createParticipant(settings, discover(modules), database, broker),
        },
        { provide: Outbox, inject: [Participant], useFactory: ({ outbox }: Participant) => outbox },
        { provide: Sagas, inject: [Participant], useFactory: (participant: Participant) => participant.sagas },
        {
          provide: GlobalEnhancers,
          inject: [ApplicationConfig, ModulesContainer, QuadrilleTransport],
          useFactory: (config: ApplicationConfig, modules: ModulesContainer, transport: QuadrilleTransport) =>
            new GlobalEnhancers(inheritAppConfig, config, modules, transport),
        },
        OperatorActions,
        QuadrilleTransport,
        QuadrilleHealth,
      ],
      exports: [Outbox, Sagas, QuadrilleTransport, QuadrilleHealth, Participant],
    };
  }

  async onModuleDestroy(): Promise<void> {
    await this.participant.stopHandling();
  }

  async beforeApplicationShutdown(): Promise<void> {
    await this.participant.stop();
  }
}
