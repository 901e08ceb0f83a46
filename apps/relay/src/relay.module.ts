import { Logger, Module, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';
import { Relay } from 'quadrille/relay';
import { Drain, kafkaOptions, Settings, takeoverAfter } from '#service';
import { databasesIn } from './databases.js';
import { HealthController } from './health.controller.js';

@Module({
  controllers: [HealthController],
  providers: [
    Drain,
    { provide: Settings, useFactory: (): Settings => new Settings() },
    {
      provide: Relay,
      inject: [Settings],
      useFactory: (settings: Settings): Relay =>
        new Relay({
          databases: databasesIn(process.env),
          kafka: kafkaOptions(settings),
          takeoverAfter: takeoverAfter(settings),
          logger: new Logger('Quadrille'),
        }),
    },
  ],
})
export class RelayModule implements OnApplicationBootstrap, OnApplicationShutdown {
  constructor(private readonly relay: Relay) {}

  onApplicationBootstrap(): Promise<void> {
    return this.relay.start();
  }

  onApplicationShutdown(): Promise<void> {
    return this.relay.stop();
  }
}
