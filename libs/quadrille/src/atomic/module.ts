import {
  Controller,
  type DynamicModule,
  Inject,
  type InjectionToken,
  Module,
  type ModuleMetadata,
  type OnModuleDestroy,
  type Type,
} from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { type ClientProxy, GrpcMethod, MessagePattern, Transport } from '@nestjs/microservices';
import { Participant } from '../engine/participant.js';
import { assertName } from '../model/names.js';
import { timeSpan } from '../model/settings.js';
import { assertAdapter } from '../nest/database.js';
import type { DatabaseAdapter } from '../ports/database-adapter.js';
import { Atomic } from './atomic.js';
import { discoverBranches } from './branch.js';
import { GRPC, type Message, PATTERN } from './protocol.js';
import { type AtomicService, openAtomicService } from './service.js';

const SERVICE = Symbol('quadrille.atomic');

export interface AtomicModuleOptions {
  /** The services that this one calls: by each one's name, the injection token of a Nest client for it alone. */
  readonly participants?: Readonly<Record<string, InjectionToken>>;
  /** This service's other databases, each with a name for `tx.in` and the adapter of its ORM. */
  readonly databases?: Readonly<Record<string, DatabaseAdapter>>;
  /** The modules that export those clients and ORMs, unless they are global. */
  readonly imports?: ModuleMetadata['imports'];
  /** Milliseconds for a transaction that this service begins, with all its calls and retries. Default: 5,000. */
  readonly timeout?: number;
  /** The transport on which this service's branches are served, besides gRPC. Default: TCP. */
  readonly transport?: Transport | symbol;
}

/** For a service that begins atomic transactions, or has a `@Branch`. It goes beside `QuadrilleModule`. */
@Module({})
export class AtomicModule implements OnModuleDestroy {
  /** @internal */
  constructor(@Inject(SERVICE) private readonly service: AtomicService) {}

  static forRoot(options: AtomicModuleOptions = {}): DynamicModule {
    const { participants = {}, databases = {}, imports, transport = Transport.TCP } = options;
    const timeout = timeSpan('timeout of atomic transactions', options.timeout ?? 5000);
    for (const [name, adapter] of Object.entries(databases)) {
      assertName("A name in AtomicModule's databases", name);
      assertAdapter(adapter, `The database ${name} of AtomicModule`);
      if (name in participants) throw new TypeError(`AtomicModule has a participant and a database named ${name}.`);
    }
    const [services, others] = [Object.keys(participants), Object.entries(databases)];

    async function open(
      participant: Participant,
      modules: ModulesContainer,
      ...rest: unknown[]
    ): Promise<AtomicService> {
      try {
        const missing = [...services, ...Object.keys(databases)].find((_, at) => rest[at] === undefined);
        if (missing !== undefined) {
          throw new Error(
            `AtomicModule cannot find the token that it has for ${missing}. List its module in "imports".`,
          );
        }
        return await openAtomicService(participant, {
          clients: new Map(services.map((name, at) => [name, rest[at] as ClientProxy])),
          databases: new Map(others.map(([name, adapter], at) => [name, { adapter, orm: rest[services.length + at] }])),
          handlers: discoverBranches(modules, participant.runtime.settings.service),
          timeout,
        });
      } catch (error) {
        // Nest closes nothing when a start fails.
        await participant.stop();
        throw error;
      }
    }
    const tokens = [...Object.values(participants), ...others.map(([, { token }]) => token)];
    // Optional, because Nest's own message would not say where to import one.
    const optional = tokens.map((token) => ({ token, optional: true }));
    return {
      module: AtomicModule,
      global: true,
      imports,
      controllers: [endpointFor(transport)],
      providers: [
        { provide: SERVICE, inject: [Participant, ModulesContainer, ...optional], useFactory: open },
        { provide: Atomic, inject: [SERVICE], useFactory: ({ initiator }: AtomicService) => initiator },
      ],
      exports: [Atomic],
    };
  }

  async onModuleDestroy(): Promise<void> {
    await this.service.stop();
  }
}

/** A pattern with no transport would be served on all, and on Kafka it would be taken for a topic. */
function endpointFor(transport: Transport | symbol): Type {
  @Controller()
  class AtomicEndpoint {
    constructor(@Inject(SERVICE) private readonly service: AtomicService) {}

    @MessagePattern(PATTERN, transport)
    answer(message: unknown): Promise<Message> {
      return this.service.server.answer(message);
    }

    @GrpcMethod(GRPC.service, GRPC.method)
    answerOverGrpc(message: unknown): Promise<Message> {
      return this.service.server.answer(message);
    }
  }
  return AtomicEndpoint;
}
