import { isUtf8 } from 'node:buffer';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { describe } from '../../util/errors.js';
import { isStorable } from '../../util/text.js';
import { type Carried, CONTEXT_HEADER, readContext } from '../context.js';
import { permanenceOf } from '../failures.js';
import type { EventInfo } from '../handlers/contexts.js';
import type { Message } from '../messages.js';
import type { QuadrilleSettings } from '../options.js';
import type { EventDefinition } from './event.js';
import { MAX_KEY_BYTES, parseBytes, upgraded, validate } from './json.js';

export const MAX_ATTRIBUTE_BYTES = 512;

export interface TraceHeaders {
  readonly traceparent?: string;
  readonly tracestate?: string;
}

export interface ReadEvent {
  readonly readable: true;
  readonly message: Message;
  readonly sagaId: string;
  readonly info: EventInfo;
  readonly trace: TraceHeaders;
  /** A fresh copy on every call: a handler may change its argument, and then be run again. */
  data(): unknown;
  /** What `data` is parsed from, in today's version. */
  json(): unknown;
  readonly context: Carried;
}

/** As much as could be made of a message, so that it is still deduplicated and still holds back its key. */
export interface Unreadable {
  readonly readable: false;
  readonly message: Message;
  readonly sagaId: string;
  readonly info: Pick<EventInfo, 'id' | 'source'> & { readonly type?: string };
  readonly error: Error;
  /** A codec failed, and may do better next time. */
  readonly retryable: boolean;
}

export type Reading = ReadEvent | Unreadable;

export interface EventLookup {
  /** Undefined for a type that the reader does not handle, or not from that topic. */
  definitionOf(type: string, topic: string | null): EventDefinition | undefined;
  readonly identify?: QuadrilleSettings['identify'];
  /** What the context of such an event has to fit, if anything. */
  contextSchemaOf?(type: string): StandardSchemaV1 | undefined;
}

type Attributes = Partial<
  Record<'id' | 'source' | 'type' | 'time' | 'causationid' | 'sagacontext' | keyof TraceHeaders, unknown>
>;

/**
 * Reads a CloudEvent in binary or structured mode. Undefined means a type that is not the reader's business, or a
 * message that `identify` says to ignore, about which `definitionOf` is not asked.
 */
export function read(message: Message, lookup: EventLookup): Reading | undefined {
  let attributes: Attributes = {};
  try {
    const opened = open(message, lookup);
    if (!opened) return undefined;
    attributes = opened.attributes;
    const type = required(attributes, 'type');
    const definition = lookup.definitionOf(type, message.topic);
    if (!definition) return undefined;
    const info = {
      id: required(attributes, 'id'),
      source: required(attributes, 'source'),
      type,
      time: timeOf(attributes.time),
      causationId: optional(attributes.causationid),
    };
    const trace = { traceparent: optional(attributes.traceparent), tracestate: optional(attributes.tracestate) };
    const { data: first, key } = dataOf(definition, opened);
    const unused = [first];
    const data = (): unknown => (unused.length > 0 ? unused.pop() : dataOf(definition, open(message, lookup)!).data);
    const json = (): unknown => upgraded(definition, open(message, lookup)!.json());
    const context = readContext(attributes.sagacontext ?? undefined, lookup.contextSchemaOf?.(type));
    return { readable: true, message, sagaId: key, info, trace, data, json, context };
  } catch (error) {
    // A tombstone can carry the headers of the CloudEvent that it deletes.
    if (isEmpty(message) && isCloudEvent(message) && ignoresEmpty(message, lookup)) return undefined;
    return unreadable(message, attributes, error);
  }
}

function ignoresEmpty({ topic, headers }: Message, { identify }: EventLookup): boolean {
  try {
    return topic !== null && identify?.({ topic, headers, data: null }) === 'ignore';
  } catch {
    return false; // It was written for other messages, and this one is a dead letter anyway.
  }
}

interface Opened {
  readonly attributes: Attributes;
  /** The numbers that are strings in the JSON, once that has been asked for. */
  readonly inexact: readonly string[];
  json(): unknown;
}

function dataOf(definition: EventDefinition, opened: Opened): { data: unknown; key: string } {
  return validate(definition, upgraded(definition, opened.json()), opened.inexact);
}

function jsonOf({ value, decoded }: Message): Buffer | null {
  if (decoded && 'error' in decoded) throw decoded.error;
  return decoded?.json ?? value;
}

function isEmpty({ value }: Message): boolean {
  return value === null || value.length === 0;
}

export function isStructured({ headers }: Pick<Message, 'headers'>): boolean {
  return headers['content-type']?.toLowerCase().startsWith('application/cloudevents') === true;
}

function isCloudEvent(message: Message): boolean {
  return message.headers.ce_type !== undefined || isStructured(message);
}

function open(message: Message, { identify }: EventLookup): Opened | undefined {
  const { headers, value, position, topic } = message;
  const carried = {
    traceparent: headers.traceparent ?? headers.ce_traceparent,
    tracestate: headers.tracestate,
    sagacontext: headers[CONTEXT_HEADER],
  };
  const inexact: string[] = [];

  if (isStructured(message)) {
    const envelope = Object(parseBytes(value, inexact)) as Attributes & { data?: unknown; data_base64?: unknown };
    const { data, data_base64: base64 } = envelope;
    return {
      attributes: { ...carried, ...envelope },
      inexact,
      json: () => (typeof base64 === 'string' ? parseBytes(Buffer.from(base64, 'base64'), inexact) : data),
    };
  }
  if (headers.ce_type !== undefined) {
    const { ce_id: id, ce_source: source, ce_type: type, ce_time: time, ce_causationid: causationid } = headers;
    return {
      attributes: { id, source, type, time, causationid, ...carried },
      inexact,
      json: () => parseBytes(jsonOf(message), inexact),
    };
  }
  const data = isEmpty(message) ? null : parseBytes(jsonOf(message), inexact);
  const identity = topic === null ? undefined : identify?.({ topic, headers, data });
  if (identity === 'ignore') return undefined;
  if (!identity) {
    throw new Error(
      isEmpty(message)
        ? "it has no value. To pass over such messages, have `identify` return 'ignore'"
        : 'it has no ce_type header, so it is not a CloudEvent',
    );
  }
  return {
    attributes: { id: identity.id ?? position, source: topic, type: identity.type, ...carried },
    inexact,
    json: () => data,
  };
}

/** The Kafka key, as a saga's id. A message whose key cannot be one stands alone, under its position. */
export function keyOf({ key, position }: Message): string {
  const text = key && isUtf8(key) ? key.toString() : undefined;
  return isStorable(text, MAX_KEY_BYTES) ? text : position;
}

function unreadable(message: Message, attributes: Attributes, cause: unknown): Unreadable {
  const { decoded } = message;
  const [id, source, type] = [attributes.id, attributes.source, attributes.type].map(optional);
  return {
    readable: false,
    message,
    sagaId: keyOf(message),
    info: id !== undefined && source !== undefined ? { id, source, type } : { id: message.position, source: '', type },
    error: new Error(`Cannot read ${type ?? 'the message'}: ${describe(cause)}.`),
    retryable: decoded !== undefined && 'error' in decoded && !permanenceOf(decoded.error),
  };
}

function required(attributes: Attributes, name: keyof Attributes): string {
  const value = optional(attributes[name]);
  if (value !== undefined) return value;
  throw new Error(`its CloudEvents ${name} must be text of 1 to ${MAX_ATTRIBUTE_BYTES} bytes`);
}

function optional(value: unknown): string | undefined {
  return isStorable(value, MAX_ATTRIBUTE_BYTES) ? value : undefined;
}

function timeOf(value: unknown): Date | undefined {
  const time = typeof value === 'string' ? new Date(value) : undefined;
  return time && !Number.isNaN(time.getTime()) ? time : undefined;
}
