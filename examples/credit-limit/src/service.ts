import { BadRequestException, type DynamicModule, type Type } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { QuadrilleModule } from 'quadrille';
import { z } from 'zod';
import { ordering } from './events.js';

/** What both services import. Settings are read in factories, so that the tools can load a module without them. */
export function infrastructure(service: string, entity: Type): DynamicModule[] {
  const { env } = process;
  return [
    TypeOrmModule.forRootAsync({
      useFactory: () => {
        const type = env.DATABASE_URL?.startsWith('mysql:') ? 'mysql' : 'postgres';
        return { type, url: env.DATABASE_URL, entities: [entity], synchronize: true };
      },
    }),
    QuadrilleModule.forRootAsync({
      service,
      sagas: [ordering],
      useFactory: () => ({
        kafka: { brokers: (env.KAFKA_BROKERS ?? 'localhost:9092').split(','), prefix: env.KAFKA_PREFIX },
      }),
    }),
  ];
}

export function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input);
  if (error) throw new BadRequestException(z.prettifyError(error));
  return data;
}
