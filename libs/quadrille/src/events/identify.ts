/** A Kafka message that is JSON but not a CloudEvent. */
export interface PlainMessage {
  readonly topic: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly data: unknown;
}

/** With no `id`, a message is told from others by its place in the topic, so a producer's own repeat is a new event. */
export type Identify = (message: PlainMessage) => { type: string; id?: string } | undefined;
