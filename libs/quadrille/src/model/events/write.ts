import { randomUUID } from 'node:crypto';
import { describe } from '../../util/errors.js';
import { CONTEXT_HEADER } from '../context.js';
import type { Headers } from '../messages.js';
import type { EventDefinition } from './event.js';
import { parseText, sizeWithin, validate } from './json.js';

/** Where an event comes from. */
export interface Origin {
  readonly source: string;
  readonly causationId?: string | null;
  readonly traceparent?: string | null;
  readonly tracestate?: string | null;
  /** As JSON. */
  readonly context?: string | null;
}

export interface NewEvent {
  readonly id: string;
  readonly definition: EventDefinition;
  readonly key: string;
  readonly json: string;
  readonly bytes: number;
  readonly origin: Origin;
}

/** Validates data as consumers will see it, after its trip through JSON. */
export function newEvent(definition: EventDefinition, data: unknown, origin: Origin, maxBytes: number): NewEvent {
  try {
    const json = (JSON.stringify(data) as string | undefined) ?? 'null';
    const bytes = sizeWithin(maxBytes, json);
    const inexact: string[] = []; // `JSON.rawJSON` can write any number.
    const { key } = validate(definition, parseText(json, inexact), inexact);
    return { id: newId(), definition, key, json, bytes, origin };
  } catch (error) {
    throw new TypeError(`Cannot send ${definition.type}: ${describe(error)}.`, { cause: error });
  }
}

/** The start of the ids of one millisecond. */
let idStart = { at: 0, text: '' };

/** A version 7 UUID. Those rise with time, so the busy end of every inbox's index stays in memory. */
export function newId(): string {
  const at = Date.now();
  if (at !== idStart.at) {
    const time = at.toString(16).padStart(12, '0');
    idStart = { at, text: `${time.slice(0, 8)}-${time.slice(8)}-7` };
  }
  return idStart.text + randomUUID().slice(15);
}

/** CloudEvents 1.0, in Kafka's binary mode. */
export function headersOf(id: string, type: string, time: string, origin: Origin): Headers {
  const headers: Record<string, string> = {
    ce_specversion: '1.0',
    ce_id: id,
    ce_source: origin.source,
    ce_type: type,
    ce_time: time,
    'content-type': 'application/json',
  };
  if (origin.causationId) headers.ce_causationid = origin.causationId;
  if (origin.traceparent) headers.traceparent = origin.traceparent;
  if (origin.tracestate) headers.tracestate = origin.tracestate;
  if (origin.context) headers[CONTEXT_HEADER] = origin.context;
  return headers;
}
