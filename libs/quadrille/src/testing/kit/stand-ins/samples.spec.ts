import { z } from 'zod';
import { jsonSchemaOf } from '../../../model/events/json-schema.js';
import { Sampler } from './samples.js';

const samplesOf = (schema, known = {}) =>
  new Sampler(jsonSchemaOf(schema)).samples({ valuesOf: (field) => known[field] ?? [], seed: 'a', now: new Date(0) });

const tree = z.object({
  name: z.string(),
  get children() {
    return z.array(tree);
  },
});

test.each(
  Object.entries({
    formats: z.object({ a: z.uuidv4(), b: z.email(), c: z.iso.datetime(), d: z.iso.date(), e: z.url() }),
    lengths: z.object({
      a: z.string().length(3),
      b: z.string().min(40),
      c: z.array(z.int()).min(3),
      d: z.array(z.int()).max(0),
    }),
    patterns: z.object({
      a: z.string().regex(/^[A-Z]{3}$/),
      b: z.string().regex(/^\d+$/),
      c: z.string().regex(/^[\w-]{1,100}$/),
    }),
    bounds: z.object({
      a: z.int().min(10),
      b: z.int().negative(),
      c: z.number().gt(0).lt(1),
      d: z.int().multipleOf(50).min(120),
    }),
    shapes: z.object({
      a: z.tuple([z.string(), z.int()]),
      b: z.record(z.string(), z.int()),
      c: z.null(),
      d: z.unknown(),
    }),
    intersections: z.intersection(z.object({ a: z.string() }), z.object({ b: z.int() })),
    recursion: tree,
  }),
)('makes values that fit %s', (_, schema) => {
  const samples = samplesOf(schema);
  expect(samples).not.toEqual([]);
  expect(samples.flatMap((sample) => schema.safeParse(sample).error?.issues ?? [])).toEqual([]);
});

test('tries each value of an enum, a boolean, a nullable field and a union, one at a time', () => {
  expect(samplesOf(z.object({ a: z.enum(['x', 'y', 'z']), b: z.boolean(), c: z.int().nullable() }))).toEqual([
    { a: 'x', b: false, c: 1 },
    { a: 'y', b: false, c: 1 },
    { a: 'z', b: false, c: 1 },
    { a: 'x', b: true, c: 1 },
    { a: 'x', b: false, c: null },
  ]);
  const union = z.discriminatedUnion('by', [
    z.object({ by: z.literal('card'), digits: z.int() }),
    z.object({ by: z.literal('cash') }),
  ]);
  expect(samplesOf(union)).toEqual([{ by: 'card', digits: 1 }, { by: 'cash' }]);
});

test('takes the first known value that fits, and leaves out an optional field that has none', () => {
  const schema = z.object({ total: z.int().min(5), note: z.string().optional(), tip: z.int().optional() });
  expect(samplesOf(schema, { total: ['many', 2, 30], tip: [3] })).toEqual([{ total: 30, tip: 3 }]);
});
