import { decodeRecords, type FetchedRecord } from './internals.js';

/** Where a record batch's header has its fields. Its length counts from the end of the length. */
const BATCH = {
  ...{ length: 8, magic: 16, attributes: 21, lastOffsetDelta: 23, firstTimestamp: 27, maxTimestamp: 35 },
  ...{ producerId: 43, count: 57, headerBytes: 61 },
};
const ATTRIBUTES = { compression: 7, logAppendTime: 8, inTransaction: 16, control: 32 };

/**
 * Decodes one partition's record batches, which come after their length as an int32.
 *
 * kafkajs makes several objects and a BigInt for each field of each record. So this reads what Quadrille itself writes,
 * the current format with no compression, and leaves all else to kafkajs.
 */
export async function readRecords(sized: Buffer): Promise<FetchedRecord[]> {
  const bytes = sized.subarray(4);
  const starts = wholeBatches(bytes);
  const isPlain = starts.length > 0 && starts.every((at) => isReadable(bytes, at));
  const records: FetchedRecord[] = isPlain ? [] : await decodeRecords(sized);
  if (isPlain) for (const at of starts) new BatchReader(bytes, at).readInto(records);
  const last = starts.at(-1);
  if (last !== undefined) markEnd(records, bytes, last);
  return records;
}

/** Where each batch begins. A broker may cut the last one short, and an older format has none. */
function wholeBatches(bytes: Buffer): number[] {
  const starts: number[] = [];
  for (let at = 0; at + BATCH.headerBytes <= bytes.length && bytes[at + BATCH.magic] === 2;) {
    const end = at + BATCH.length + 4 + bytes.readUInt32BE(at + BATCH.length);
    if (end > bytes.length) break;
    starts.push(at);
    at = end;
  }
  return starts;
}

/** Not compressed, and with an offset and a timestamp that a double holds exactly. */
function isReadable(bytes: Buffer, at: number): boolean {
  const isSmall = (field: number): boolean => Math.abs(bytes.readInt32BE(at + field)) < 2 ** 20;
  const isCompressed = (bytes.readInt16BE(at + BATCH.attributes) & ATTRIBUTES.compression) !== 0;
  return !isCompressed && isSmall(0) && isSmall(BATCH.firstTimestamp) && isSmall(BATCH.maxTimestamp);
}

/**
 * Compaction takes records out of a batch, even all of them, and the batch keeps its offsets. kafkajs goes by the last
 * record, and would fetch an emptied batch for ever. A control record at the last offset takes it past.
 */
function markEnd(records: FetchedRecord[], bytes: Buffer, at: number): void {
  const offset = String(bytes.readBigInt64BE(at) + BigInt(bytes.readInt32BE(at + BATCH.lastOffsetDelta)));
  if (records.at(-1)?.offset === offset) return;
  records.push({ key: null, value: null, headers: {}, attributes: 0, timestamp: '0', offset, isControlRecord: true });
}

/** The names and values of the last record's headers, in order. Most come again in the next, and are not decoded twice. */
const recent: string[] = [];
const RECENT = { texts: 32, length: 100 };

class BatchReader {
  private at: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly start: number,
  ) {
    this.at = start + BATCH.headerBytes;
  }

  readInto(records: FetchedRecord[]): void {
    const { bytes, start } = this;
    const flags = bytes.readInt16BE(start + BATCH.attributes);
    const [firstOffset, firstTimestamp] = [this.field(0), this.field(BATCH.firstTimestamp)];
    const appendedAt = flags & ATTRIBUTES.logAppendTime ? this.field(BATCH.maxTimestamp) : undefined;
    const isControlRecord = (flags & ATTRIBUTES.control) !== 0;
    const batchContext = {
      producerId: String(bytes.readBigInt64BE(start + BATCH.producerId)),
      inTransaction: (flags & ATTRIBUTES.inTransaction) !== 0,
    };
    for (let left = bytes.readInt32BE(start + BATCH.count); left > 0; left--) {
      const end = this.varint() + this.at;
      const attributes = bytes.readInt8(this.at++);
      const createdAt = firstTimestamp + this.varint();
      const [timestamp, offset] = [String(appendedAt ?? createdAt), String(firstOffset + this.varint())];
      const [key, value, headers] = [this.slice(), this.slice(), this.headers()];
      records.push({ attributes, timestamp, offset, key, value, headers, isText: true, isControlRecord, batchContext });
      this.at = end;
    }
  }

  /** Of several with one name, the last counts. */
  private headers(): Record<string, string> {
    const headers: Record<string, string> = {};
    for (let slot = 0, left = this.varint(); left > 0; left--, slot += 2) {
      const name = this.text(slot) ?? '';
      const value = this.text(slot + 1);
      if (value === null) Reflect.deleteProperty(headers, name);
      else headers[name] = value;
    }
    return headers;
  }

  private text(slot: number): string | null {
    const length = this.varint();
    if (length < 0) return null;
    const { bytes, at } = this;
    this.at += length;
    const before = recent[slot];
    if (before?.length === length) {
      let same = 0;
      while (same < length && bytes[at + same]! < 128 && bytes[at + same] === before.charCodeAt(same)) same++;
      if (same === length) return before;
    }
    const text = bytes.toString('utf8', at, at + length);
    if (slot < RECENT.texts && length <= RECENT.length) recent[slot] = text;
    return text;
  }

  private slice(): Buffer | null {
    const length = this.varint();
    return length < 0 ? null : this.bytes.subarray(this.at, (this.at += length));
  }

  /** Zigzag. */
  private varint(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte > 127; scale *= 128) {
      byte = this.bytes[this.at++] ?? 0;
      value += (byte & 127) * scale;
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  private field(at: number): number {
    return Number(this.bytes.readBigInt64BE(this.start + at));
  }
}
