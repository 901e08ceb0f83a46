/** Reads an answer in one of the flexible versions of Kafka's protocol, which kafkajs does not speak. */
export class Reader {
  at = 0;

  constructor(readonly buffer: Buffer) {
    this.skipTags(); // The end of the header, of which kafkajs has taken only the correlation id.
  }

  int16(): number {
    return this.buffer.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.buffer.readInt32BE(this.skip(4));
  }

  /** In decimal, as kafkajs has it. */
  int64(): string {
    return String(this.buffer.readBigInt64BE(this.skip(8)));
  }

  /** As Kafka's own tools print it. */
  uuid(): string {
    return this.buffer.toString('base64url', this.skip(16), this.at);
  }

  /** Empty for null. */
  text(): string {
    return this.buffer.toString('utf8', this.skip(this.length()), this.at);
  }

  /** Empty for null. */
  array<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.length(); left > 0; left--) items.push(read());
    return items;
  }

  /** An array whose items each end in tagged fields. */
  structures<T>(read: () => T): T[] {
    return this.array(() => {
      const item = read();
      this.skipTags();
      return item;
    });
  }

  /** Of an array, a string or bytes. 0 for null. */
  length(): number {
    return Math.max(0, this.unsignedVarint() - 1);
  }

  /** Returns where the skipped bytes begin. */
  skip(bytes: number): number {
    return (this.at += bytes) - bytes;
  }

  private skipTags(): void {
    for (let left = this.unsignedVarint(); left > 0; left--) {
      this.unsignedVarint();
      this.skip(this.unsignedVarint());
    }
  }

  private unsignedVarint(): number {
    for (let value = 0, shift = 0; ; shift += 7) {
      const byte = this.buffer.readUInt8(this.skip(1));
      value += (byte & 127) * 2 ** shift;
      if (byte < 128) return value;
    }
  }
}
