export type Headers = Readonly<Record<string, string>>;

export interface OutgoingMessage {
  readonly topic: string;
  readonly key: string;
  readonly value: string;
  readonly headers: Headers;
}

export interface IncomingMessage {
  readonly topic: string;
  /**
   * Tells this message from every other that the broker holds, and is the same on redelivery. It begins
   * `topic/partition/offset`.
   */
  readonly position: string;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: Headers;
}
