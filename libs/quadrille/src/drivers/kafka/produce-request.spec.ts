import { createRequire } from 'node:module';
import fc from 'fast-check';
import { Partitioners } from 'kafkajs';
import { crc32c, murmur2, partitionOf } from './hashes.js';
import { encodeProduce, sizeOf } from './produce-request.js';

const require = createRequire(import.meta.url);
const seeded = { seed: 7, numRuns: 200 };
const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 70, size: 'max' }),
  fc.string({ maxLength: 70, size: 'max' }),
);

test("picks the partition that Java's producer would", () => {
  expect(['21', 'foobar', 'abc'].map((key) => murmur2(Buffer.from(key)))).toEqual([-973932308, -790332482, 479470107]);
  const reference = Partitioners.DefaultPartitioner();
  const partitionMetadata = Array.from({ length: 12 }, (_, partitionId) => ({ partitionId, leader: 1 })) as never;
  const agrees = (key: string) =>
    partitionOf(key, 12) === reference({ topic: 't', partitionMetadata, message: { key, value: '' } });
  fc.assert(fc.property(text, agrees), seeded);
});

test('computes the check value of CRC-32C', () => {
  expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
});

test('encodes, within the size it promised, the bytes that kafkajs would', async () => {
  const reference = require('kafkajs/src/protocol/requests/produce/v7/request');
  // Lengths on both sides of where a varint gets wider.
  const value = fc.tuple(text, fc.constantFrom(0, 8100, 1_048_500)).map(([start, more]) => start + 'x'.repeat(more));
  const headers = fc.dictionary(fc.stringMatching(/^[a-zé_-]{1,12}$/), text, { maxKeys: 4 });
  const messages = fc.array(fc.record({ topic: fc.constant('t'), key: text, value, headers }), {
    minLength: 1,
    maxLength: 3,
  });
  const realNow = Date.now;
  Date.now = () => 1_800_000_000_000;
  const same = fc.asyncProperty(messages, messages, async (first, second) => {
    const partitions = new Map([
      [0, first],
      [3, second],
    ]);
    const bytes = [...first, ...second].reduce((sum, message) => sum + sizeOf(message), 0);
    const topicData = [
      {
        topic: 't',
        partitions: [...partitions].map(([partition, messages]) => ({ partition, messages, firstSequence: -1 })),
      },
    ];
    const expected = await reference({ acks: -1, timeout: 5000, producerEpoch: -1, topicData }).encode();
    return encodeProduce(new Map([['t', partitions]]), bytes, 5000).equals(expected.buffer);
  });
  await fc.assert(same, { ...seeded, numRuns: 25 }).finally(() => (Date.now = realNow));
});
