import { BadRequestException } from '@nestjs/common';
import type { KafkaOptions } from 'quadrille';
import { z } from 'zod';

/** A factory, so that the tools can load a module without its settings. */
export function settings(): { kafka: KafkaOptions } {
  const { KAFKA_BROKERS = 'localhost:9092', KAFKA_PREFIX } = process.env;
  return { kafka: { brokers: KAFKA_BROKERS.split(','), prefix: KAFKA_PREFIX } };
}

export function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input);
  if (error) throw new BadRequestException(z.prettifyError(error));
  return data;
}
