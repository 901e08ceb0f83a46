/** A Kafka message that is JSON but not a CloudEvent. */
export interface PlainMessage {
  readonly topic: string;
  readonly headers: Readonly<Record<string, string>>;
  /**
   * Null for a message with no value, such as a tombstone. A number that JavaScript would change, such as
   * 9007199254740993, is here as a string.
   */
  readonly data: unknown;
}

/**
 * With no `id`, a message is told from others by its place in the topic, so a producer's own repeat is a new event.
 * `'ignore'` passes over the message, and `undefined` makes it a dead letter.
 */
export type Identify = (message: PlainMessage) => { type: string; id?: string } | 'ignore' | undefined;
