import { z } from 'zod';
import type { Cursor } from '../archive/page.js';
import { Problem } from '../problem.js';

export const PAGE_SIZE = 50;

export function parse<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new Problem(400, `${path.join('.') || 'The request'}: ${message}.`);
}

/** Trimmed, not empty, and fit for Postgres. */
export function text(max = 512): z.ZodString {
  return z
    .string()
    .trim()
    .min(1)
    .max(max)
    .refine((value) => value.isWellFormed() && !value.includes('\0'), 'Must be well-formed text, with no U+0000');
}

export const time = z.iso.datetime({ offset: true }).transform((value) => new Date(value));

export function cursorIn(query: unknown, id: z.ZodType<string>): Cursor | undefined {
  const { afterTime, afterId } = parse(z.object({ afterTime: time.optional(), afterId: id.optional() }), query);
  return afterTime && afterId !== undefined ? { time: afterTime, id: afterId } : undefined;
}
