import fc from 'fast-check';
import { z } from 'zod';
import { mismatches } from './mismatches.js';

const json = (schema) => z.toJSONSchema(schema, { target: 'draft-07', io: 'input' });
const compare = (writer, reader) => mismatches(json(writer), json(reader));
const card = z.object({ method: z.literal('card'), token: z.string() });
const credit = z.object({ method: z.literal('credit') });
const tree = (leaf) => {
  const node = z.object({ leaf, children: z.lazy(() => z.array(node)) });
  return node;
};

test.each([
  ['a new field', z.object({ a: z.int(), b: z.int() }), z.object({ a: z.int() })],
  ['a missing field that has a default', z.object({}), z.object({ a: z.int().default(1) })],
  ['a whole number for a number', z.int(), z.number()],
  ['two spellings of one bound', z.int().positive(), z.int().min(1)],
  ['some of the values', z.enum(['a']), z.enum(['a', 'b'])],
  ['an enum for a union of literals', z.enum(['a', 'b']), z.union([z.literal('a'), z.literal('b')])],
  ['a literal within the limits', z.literal('abc'), z.string().min(1).max(3)],
  ['some members of a union', card, z.discriminatedUnion('method', [credit, card])],
  ['an intersection', z.object({ a: z.int() }).and(z.object({ b: z.int() })), z.object({ b: z.number() })],
  ['a recursive schema', tree(z.int()), tree(z.number())],
  ['a new description', z.string(), z.string().describe('A name')],
  ['a record', z.record(z.string(), z.int()), z.record(z.string(), z.number())],
])('accepts %s', (_, writer, reader) => {
  expect(compare(writer, reader)).toEqual([]);
});

test.each([
  [z.object({ a: z.int().optional() }), z.object({ a: z.int() }), 'a may be missing'],
  [z.object({ a: z.string().nullable() }), z.object({ a: z.string() }), 'a may be null'],
  [z.object({ a: z.int(), b: z.int() }), z.strictObject({ a: z.int() }), 'b may be present'],
  [
    z.object({ lines: z.array(z.object({})) }),
    z.object({ lines: z.array(card.pick({ token: true })) }),
    'lines[].token may be missing',
  ],
  [z.number(), z.int(), 'the data may be any number'],
  [z.int().nonnegative(), z.int().positive(), 'the data may be below 1'],
  [z.number().max(5), z.number().lt(5), 'the data may be 5 or above'],
  [z.enum(['a', 'b']), z.enum(['a']), 'the data may be "b"'],
  [z.string(), z.enum(['a']), 'the data may be other than "a"'],
  [z.string(), z.uuid(), 'the data may not have the format uuid'],
  [z.iso.datetime({ offset: true }), z.iso.datetime(), 'the data may not match its pattern'],
  [z.string(), z.string().max(3), 'the data may have more than 3 characters'],
  [z.array(z.int()), z.array(z.int()).min(1), 'the data may have fewer than 1 items'],
  [z.tuple([z.int(), z.string()]), z.tuple([z.int(), z.int()]), '[1] may be text'],
  [z.record(z.string(), z.string()), z.record(z.string(), z.int()), '* may be text'],
  [z.object({ method: z.literal('cash') }), z.discriminatedUnion('method', [credit, card]), 'method may be "cash"'],
  [card.omit({ token: true }), z.discriminatedUnion('method', [credit, card]), 'token may be missing'],
  [z.unknown(), z.string(), 'the data may be of any type'],
])('refuses, case %#', (writer, reader, fault) => {
  expect(compare(writer, reader)).toEqual([fault]);
});

test("takes a hand-written format for zod's format with its pattern", () => {
  expect(mismatches({ type: 'string', format: 'uuid' }, json(z.uuid()))).toEqual([]);
});

test('follows references, also round in a circle', () => {
  expect(compare(tree(z.string()), tree(z.int()))).toContain('leaf may be text');
  const schema = (type) => ({ type: 'array', items: { $ref: '#/$defs/a~1b' }, $defs: { 'a/b': { type } } });
  expect(mismatches(schema('string'), schema('integer'))).toEqual(['[] may be text']);
});

test('keeps every limit of an intersection', () => {
  const reader = { allOf: [{ type: 'integer', minimum: 5 }, { minimum: 1 }] };
  expect(mismatches({ type: 'integer', minimum: 2 }, reader)).not.toEqual([]);
  expect(mismatches({ type: 'integer', minimum: 5 }, reader)).toEqual([]);
});

test('reports what it cannot compare', () => {
  expect(mismatches({}, { not: { type: 'null' } })).toEqual(['the data may not meet its "not" rule']);
  expect(mismatches({}, { $ref: 'other.json' })).toEqual([expect.stringContaining('refers to other.json')]);
});

test('whenever it accepts, the reader takes every value that the writer does', () => {
  const leaves = [
    ...[z.null(), z.boolean(), z.literal(true), z.int(), z.int().positive(), z.number(), z.number().lt(1)],
    ...[z.literal(1), z.string(), z.string().min(2), z.enum(['a', 'bb']), z.literal('a'), z.unknown()],
  ];
  const leaf = fc.constantFrom(...leaves);
  const inner = fc.oneof(leaf, fc.tuple(leaf, leaf).map(z.union));
  const schema = fc.oneof(
    inner,
    inner.map((item) => z.array(item)),
    inner.map((item) => z.array(item).min(1)),
    inner.map((item) => z.tuple([item])),
    inner.map((item) => z.record(z.string(), item)),
    inner.map((a) => z.strictObject({ a })),
    inner.map((a) => z.strictObject({ a: a.optional() })),
  );
  const scalars = [null, true, false, -1, 0, 0.5, 1, 1.5, 2, '', 'a', 'bb', 'ccc'];
  const values = [[], {}, ...scalars.flatMap((one) => [one, [one], [one, one], { a: one }, { b: one }])];
  let accepted = 0;
  fc.assert(
    fc.property(schema, schema, (writer, reader) => {
      if (compare(writer, reader).length > 0) return;
      accepted += 1;
      expect(values.filter((value) => writer.safeParse(value).success && !reader.safeParse(value).success)).toEqual([]);
    }),
    { seed: 6, numRuns: 1500 },
  );
  expect(accepted).toBeGreaterThan(50);
});
