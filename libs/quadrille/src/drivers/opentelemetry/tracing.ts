import {
  context,
  type Link,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { AsyncLocalStorage } from 'node:async_hooks';
import { describe } from '../../util/errors.js';
import type { ReadEvent, TraceHeaders } from '../../model/events/read.js';
import type { NewEvent, Origin } from '../../model/events/write.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { metricsOf } from './metrics.js';
import type { Settings } from '../../model/settings.js';

/** The SDK's default limit. */
const MAX_LINKS = 128;

const tracer = trace.getTracer('quadrille');

/** The event that the caller is handling. */
export const handling = new AsyncLocalStorage<ReadEvent>();

/** Runs a handler in a span whose parent is the event's own trace, whatever else shares its transaction. */
export function traced<T>(settings: Settings, handler: Declared, event: ReadEvent, run: () => Promise<T>): Promise<T> {
  const { message, info, sagaId } = event;
  const attributes = {
    'messaging.system': 'kafka',
    'messaging.operation.type': 'process',
    'messaging.operation.name': 'process',
    'messaging.destination.name': message.topic ?? undefined,
    'messaging.consumer.group.name': message.topic === null ? undefined : settings.service,
    'messaging.message.id': info.id,
    'cloudevents.event_type': info.type,
    'quadrille.saga.id': sagaId,
    'quadrille.handler.kind': handler.kind,
    'code.function.name': handler.handler,
  };
  const parent = propagation.extract(ROOT_CONTEXT, event.trace);
  const name = `process ${message.topic ?? info.type}`;
  return tracer.startActiveSpan(name, { kind: SpanKind.CONSUMER, attributes }, parent, (span) =>
    handling.run(event, () => measured(settings, handler, span, run)),
  );
}

/** A batch has many parents, so its span begins a trace and links to theirs. */
export function tracedBatch<T>(
  settings: Settings,
  subscription: Declared<'subscription'>,
  events: readonly ReadEvent[],
  run: () => Promise<T>,
): Promise<T> {
  const attributes = {
    'messaging.system': 'kafka',
    'messaging.operation.type': 'process',
    'messaging.operation.name': 'process',
    'messaging.consumer.group.name': `${settings.service}.${subscription.name}`,
    'messaging.batch.message_count': events.length,
    'quadrille.handler.kind': subscription.kind,
    'code.function.name': subscription.handler,
  };
  return tracer.startActiveSpan('process', { kind: SpanKind.CONSUMER, attributes }, ROOT_CONTEXT, (span) => {
    if (span.isRecording()) span.addLinks(events.slice(0, MAX_LINKS).flatMap(linkTo));
    return measured(settings, subscription, span, run);
  });
}

/** Makes an event in a span of its own, which is the parent of every handler of it. Outside a trace it only makes it. */
export function tracedCreation(name: string, origin: Origin, make: (origin: Origin) => NewEvent): NewEvent {
  if (!trace.getActiveSpan()) return make(origin);
  return tracer.startActiveSpan(`create ${name}`, { kind: SpanKind.PRODUCER }, (span) => {
    try {
      const event = make({ ...origin, ...currentTrace() });
      span.setAttributes({
        'messaging.system': 'kafka',
        'messaging.operation.type': 'create',
        'messaging.operation.name': 'create',
        'messaging.destination.name': event.definition.topic,
        'messaging.message.id': event.id,
        'messaging.message.body.size': event.bytes,
        'cloudevents.event_type': event.definition.type,
        'quadrille.saga.id': event.key,
      });
      return event;
    } finally {
      span.end();
    }
  });
}

/** The trace that a new event belongs to. A service with no tracing of its own passes its cause's along. */
export function currentTrace(cause?: ReadEvent): TraceHeaders {
  const carrier: { traceparent?: string; tracestate?: string } = {};
  propagation.inject(context.active(), carrier);
  const { traceparent, tracestate } = carrier.traceparent === undefined && cause ? cause.trace : carrier;
  return { traceparent, tracestate };
}

async function measured<T>(settings: Settings, handler: Declared, span: Span, run: () => Promise<T>): Promise<T> {
  const metrics = metricsOf(settings);
  const started = metrics ? performance.now() : 0;
  let errorType: string | undefined;
  try {
    return await run();
  } catch (error) {
    errorType = error instanceof Error ? error.constructor.name : '_OTHER';
    span.setAttribute('error.type', errorType).setStatus({ code: SpanStatusCode.ERROR, message: describe(error) });
    throw error;
  } finally {
    span.end();
    metrics?.handled(handler, performance.now() - started, errorType);
  }
}

function linkTo(event: ReadEvent): Link[] {
  const creation = trace.getSpanContext(propagation.extract(ROOT_CONTEXT, event.trace));
  return creation ? [{ context: creation, attributes: { 'messaging.message.id': event.info.id } }] : [];
}
