import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import encodeRecord from 'kafkajs/src/protocol/recordBatch/record/v0/index.js';
import recordBatch from 'kafkajs/src/protocol/recordBatch/v0/index.js';
import { incoming } from './incoming.js';
import { decodeRecords, type FetchedRecord } from './internals.js';
import { readRecords } from './records.js';

const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));
const value = fc.oneof(fc.constantFrom('', 'same', 'é', 'Ã©'), fc.string({ unit: 'binary' }), bytes);
const record = fc.record({
  key: fc.option(bytes),
  value: fc.option(bytes),
  timestampDelta: fc.integer({ min: -1e6, max: 1e6 }),
  headers: fc.dictionary(
    fc.constantFrom('ce_id', 'ce_type', 'ü', ''),
    fc.oneof(value, fc.array(value, { minLength: 1 })),
    {
      noNullPrototype: true,
    },
  ),
});
const batch = fc.record({
  firstOffset: fc.constantFrom(0, 2 ** 31, 2 ** 53 - 100),
  compression: fc.constantFrom(0, 0, 0, 1),
  transactional: fc.boolean(),
  records: fc.array(record, { minLength: 1, maxLength: 5 }),
});

async function encoded({ records, ...options }: any): Promise<Buffer> {
  const { buffer } = await (recordBatch as any).RecordBatch({
    ...options,
    ...{ firstTimestamp: 1.8e12, maxTimestamp: 1.8e12, producerId: 7, lastOffsetDelta: records.length - 1 },
    records: records.map((one: object, offsetDelta: number) => (encodeRecord as any)({ ...one, offsetDelta })),
  });
  return buffer;
}

const essence = (one: FetchedRecord) => ({
  ...incoming('topic', 0, one),
  control: one.isControlRecord,
  batch: [one.batchContext?.producerId, one.batchContext?.inTransaction],
});

it('reads what kafkajs reads, also when the last batch is cut short', async () => {
  const property = fc.asyncProperty(
    fc.array(batch, { minLength: 1, maxLength: 3 }),
    fc.nat(70),
    async (batches, cut) => {
      const all = await Promise.all(batches.map(encoded));
      const body = Buffer.concat([...all, all[0].subarray(0, Math.min(cut, all[0].length - 1))]);
      const sized = Buffer.concat([Buffer.alloc(4), body]);
      sized.writeInt32BE(body.length);
      expect((await readRecords(sized)).map(essence)).toEqual((await decodeRecords(sized)).map(essence));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
