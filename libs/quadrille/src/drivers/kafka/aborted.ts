import type { FetchedRecord } from './internals.js';

export interface AbortedTransaction {
  readonly producerId: string;
  readonly firstOffset: string;
}

/**
 * Marks the records of aborted transactions as control records, which kafkajs reads past and hands to nobody.
 *
 * kafkajs's own filter lets some through. It takes the transactions to be listed by first offset, but brokers list them
 * in the order in which they aborted; it enters only one for each record, but several can have begun before a fetch's
 * first record; and it takes any record whose key is four zero bytes for the end of one.
 */
export function hideAborted(records: readonly FetchedRecord[], transactions: readonly AbortedTransaction[]): void {
  if (transactions.length === 0) return;
  const ahead = transactions
    .map(({ producerId, firstOffset }) => ({ producerId, first: BigInt(firstOffset) }))
    .sort((a, b) => Number(b.first - a.first));
  const aborting = new Set<string>();
  for (const record of records) {
    const offset = BigInt(record.offset);
    while (ahead.length > 0 && ahead.at(-1)!.first <= offset) aborting.add(ahead.pop()!.producerId);
    if (!record.batchContext?.inTransaction) continue;
    const { producerId } = record.batchContext;
    if (!record.isControlRecord) record.isControlRecord = aborting.has(producerId);
    else if (record.key?.readInt16BE(2) === 0) aborting.delete(producerId); // After a version, type 0 is an abort.
  }
}
