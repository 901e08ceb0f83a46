import fc from 'fast-check';
import { z } from 'zod';
import { defineEvent } from './event.js';
import type { Identify } from './identify.js';
import { read } from './read.js';

const BINARY = { ce_id: '1', ce_source: 'partner', ce_type: 'paid' };
const STRUCTURED = { 'content-type': 'application/cloudevents+json' };
const envelope = (fields: string) => `{"id":"1","source":"partner","type":"paid",${fields}}`;

/** The data, the error's message, or undefined. */
function outcome(value: string | null, schema: z.ZodType, headers: Record<string, string>, identify?: Identify) {
  const definition = defineEvent({ type: 'paid', topic: 't', key: () => 'a', schema });
  const message = {
    topic: 't',
    position: 't/0/0',
    key: null,
    value: value === null ? null : Buffer.from(value),
    headers,
  };
  const reading = read(message, { identify, definitionOf: (type) => (type === 'paid' ? definition : undefined) });
  if (!reading?.readable) return reading?.error.message;
  expect(reading.data()).toEqual(reading.data());
  return reading.data();
}

const MODES: Record<string, (json: string, schema: z.ZodType) => unknown> = {
  binary: (json, schema) => outcome(json, schema, BINARY),
  structured: (json, schema) => outcome(envelope(`"data":${json}`), schema, STRUCTURED),
  base64: (json, schema) => outcome(envelope(`"data_base64":"${btoa(json)}"`), schema, STRUCTURED),
  plain: (json, schema) => outcome(json, schema, {}, () => ({ type: 'paid' })),
};

describe.each(Object.entries(MODES))('a number in %s mode', (_mode, readAs) => {
  const withN = (number: string, n: z.ZodType) => readAs(`{"n": ${number}}`, z.object({ n }));

  it.each([
    ...['0.1', '1.10', '-0.0', '1E3', '2.5e-7', '1e21', '9007199254740992', '1000000000000000000000'],
    ...['0.30000000000000004', '0.10000000000000001', '19.990000000000000000', '1.7976931348623157e308'],
  ])('is a number when it is %s', (number) => {
    expect(withN(number, z.number())).toEqual({ n: Number(number) });
  });

  it.each([
    ...['9007199254740993', '-9007199254740993', '9007199254740993.0', '9.007199254740993e15', '1152921504606846976'],
    ...['0.1234567890123456789', '12345678901234567.89', '1e400', '1e-400'],
  ])('is exact text or unreadable when it is %s', (number) => {
    expect(withN(number, z.coerce.string())).toEqual({ n: number });
    expect(withN(number, z.unknown())).toEqual({ n: number });
    for (const schema of [z.number(), z.coerce.number()]) {
      expect(withN(number, schema)).toContain(`no JavaScript number is exactly ${number}`);
    }
    expect(readAs(`{"n":1,"dropped":[${number}]}`, z.object({ n: z.number() }))).toEqual({ n: 1 });
  });

  it('can be read as a bigint, or stand alone, and is left alone inside a string', () => {
    expect(withN('9007199254740993', z.coerce.bigint())).toEqual({ n: 9007199254740993n });
    expect(readAs('9007199254740993', z.unknown())).toBe('9007199254740993');
    expect(withN('"[9007199254740993, 1]"', z.string())).toEqual({ n: '[9007199254740993, 1]' });
  });
});

it('reads as a number whatever JSON.stringify writes, and never changes an integer', () => {
  const back = (json: string) => (outcome(`[${json}]`, z.unknown(), BINARY) as unknown[])[0];
  const doubles = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(doubles, (n) => back(JSON.stringify(n)) === n),
    { seed: 7, numRuns: 500 },
  );
  fc.assert(
    fc.property(fc.bigInt(-(2n ** 64n), 2n ** 64n), (n) => String(back(`${n}`)) === `${n}`),
    { seed: 7, numRuns: 500 },
  );
});

describe('a message with no value', () => {
  const schema = z.object({});

  it.each([null, ''])('is passed over only if identify says so, when it is %p', (value) => {
    const ignoring: Identify = ({ data }) => (data === null ? 'ignore' : undefined);
    for (const headers of [{}, BINARY, STRUCTURED]) expect(outcome(value, schema, headers, ignoring)).toBeUndefined();
    expect(outcome(value, schema, {}, () => undefined)).toContain("have `identify` return 'ignore'");
    expect(outcome(value, schema, {}, () => ({ type: 'paid' }))).toContain('it fails its schema');
    expect(outcome(value, schema, {}, ({ data }: any) => data.kind)).toContain('Cannot read');
    expect(outcome(value, schema, BINARY, ({ data }: any) => data.kind)).toContain('Cannot read paid');
  });

  it('is the only CloudEvent that identify is asked about', () => {
    expect(outcome('{', schema, BINARY, () => 'ignore')).toContain('it is not JSON');
  });
});
