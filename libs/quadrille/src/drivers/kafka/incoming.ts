import type { IHeaders } from 'kafkajs';
import type { Headers, IncomingMessage } from '../../model/messages.js';
import type { FetchedRecord } from './internals.js';

/** `topic` is without the prefix. */
export function incoming(topic: string, partition: number, message: FetchedRecord): IncomingMessage {
  const { offset, timestamp, key, value, isText } = message;
  const headers = isText ? (message.headers as Headers) : textOf(message.headers);
  // The timestamp tells apart the offsets of a topic that was deleted and made again.
  return { topic, position: `${topic}/${partition}/${offset}@${timestamp}`, key, value, headers };
}

function textOf(headers: IHeaders = {}): Headers {
  const text: Record<string, string> = {};
  for (const name in headers) {
    const value = headers[name];
    const last = (Array.isArray(value) ? value.at(-1) : value) as Buffer | null | undefined;
    if (last) text[name] = last.toString();
  }
  return text;
}
