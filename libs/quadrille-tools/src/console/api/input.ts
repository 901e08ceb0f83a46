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

const time = z.iso.datetime({ offset: true }).transform((value) => new Date(value));

/** A time, or a whole day in UTC: its start, or its end. */
function bound(daysLater: number): z.ZodOptional<z.ZodType<Date>> {
  const day = z.iso.date().transform((date) => new Date(Date.parse(date) + daysLater * 86_400_000));
  return z.union([time, day], 'Must be a date such as 2030-01-31, or a time such as 2030-01-31T09:00:00Z').optional();
}

export const eventFilter = z.object({ type: text().optional(), from: bound(0), until: bound(1) });

export function cursorIn(query: unknown, id: z.ZodType<string>): Cursor | undefined {
  const { afterTime, afterId } = parse(z.object({ afterTime: time.optional(), afterId: id.optional() }), query);
  return afterTime && afterId !== undefined ? { time: afterTime, id: afterId } : undefined;
}
