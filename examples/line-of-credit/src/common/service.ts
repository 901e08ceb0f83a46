import { BadRequestException, type DynamicModule, type OnApplicationShutdown, type Type } from '@nestjs/common';
import { defineEvent, type EventDefinition, QuadrilleModule, type SagaDefinition } from 'quadrille';
import { DataSource } from 'typeorm';
import { z } from 'zod';

export const name = z.string().regex(/^[a-z0-9-]{1,100}$/, 'Use up to 100 lower-case letters, digits and dashes.');

/** What every event and call carries. */
export const orderSchema = z.object({ id: name, customerId: name, total: z.int32().min(1) });
export type OrderData = z.infer<typeof orderSchema>;

export function orderEvent(type: string, topic?: string): EventDefinition<OrderData> {
  return defineEvent({ type, topic, schema: orderSchema, key: ({ id }) => id });
}

/** `flow-orders` takes its database from `FLOW_ORDERS_DATABASE_URL`. */
export function infrastructure(service: string, entity: Type, saga?: SagaDefinition): DynamicModule[] {
  const { env } = process;
  async function connect(): Promise<DataSource & OnApplicationShutdown> {
    const variable = `${service.toUpperCase().replace('-', '_')}_DATABASE_URL`;
    const url = env[variable];
    if (!url) throw new Error(`${variable} is not set. "npm start" runs the servers, and sets it.`);
    const type = url.startsWith('mysql:') ? 'mysql' : 'postgres';
    const source = await new DataSource({ type, url, entities: [entity], synchronize: true }).initialize();
    return Object.assign(source, { onApplicationShutdown: () => source.destroy() });
  }
  const providers = [{ provide: DataSource, useFactory: connect }];
  return [
    { module: class DatabaseModule {}, global: true, providers, exports: providers },
    QuadrilleModule.forRootAsync({
      service,
      sagas: saga && [saga],
      useFactory: () => ({ kafka: { brokers: (env.KAFKA_BROKERS ?? 'localhost:9092').split(',') } }),
    }),
  ];
}

export function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input);
  if (error) throw new BadRequestException(z.prettifyError(error));
  return data;
}
