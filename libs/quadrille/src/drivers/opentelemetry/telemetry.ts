import {
  context,
  createNoopMeter,
  type Link,
  metrics,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { groupName } from '../../model/consumer-groups.js';
import type { EventDefinition } from '../../model/events/event.js';
import type { ReadEvent, TraceHeaders } from '../../model/events/read.js';
import type { NewEvent } from '../../model/events/write.js';
import type { Declared } from '../../model/handlers/declarations.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import type { Settings } from '../../model/settings.js';
import type { Telemetry } from '../../ports/telemetry.js';
import { describe } from '../../util/errors.js';
import { Metrics } from './metrics.js';

/** The SDK's default limit. */
const MAX_LINKS = 128;

const tracer = trace.getTracer('quadrille');

/** One service's spans and metrics. Unless an SDK is registered by the time that it is made, it has no metrics. */
export class OpenTelemetry implements Telemetry {
  readonly metrics?: Metrics;
  private readonly service: string;

  constructor(settings: Pick<Settings, 'service' | 'sagas'>, registry: HandlerRegistry) {
    const meter = metrics.getMeter('quadrille');
    if (meter !== createNoopMeter()) this.metrics = new Metrics(meter, settings, registry);
    this.service = settings.service;
  }

  handle<T>(handler: Declared, event: ReadEvent, run: () => Promise<T>): Promise<T> {
    const { message, info, sagaId } = event;
    const attributes = {
      'messaging.system': 'kafka',
      'messaging.operation.type': 'process',
      'messaging.operation.name': 'process',
      'messaging.destination.name': message.topic ?? undefined,
      'messaging.consumer.group.name': message.topic === null ? undefined : this.service,
      'messaging.message.id': info.id,
      'cloudevents.event_type': info.type,
      'quadrille.saga.id': sagaId,
      'quadrille.handler.kind': handler.kind,
      'code.function.name': handler.handler,
    };
    const parent = propagation.extract(ROOT_CONTEXT, event.trace);
    const name = `process ${message.topic ?? info.type}`;
    return tracer.startActiveSpan(name, { kind: SpanKind.CONSUMER, attributes }, parent, (span) =>
      this.measure(handler, span, run),
    );
  }

  /** A batch has many parents, so its span begins a trace and links to theirs. */
  handleBatch<T>(
    subscription: Declared<'subscription'>,
    events: readonly ReadEvent[],
    run: () => Promise<T>,
  ): Promise<T> {
    const attributes = {
      'messaging.system': 'kafka',
      'messaging.operation.type': 'process',
      'messaging.operation.name': 'process',
      'messaging.consumer.group.name': groupName(this.service, subscription.name),
      'messaging.batch.message_count': events.length,
      'quadrille.handler.kind': subscription.kind,
      'code.function.name': subscription.handler,
    };
    return tracer.startActiveSpan('process', { kind: SpanKind.CONSUMER, attributes }, ROOT_CONTEXT, (span) => {
      if (span.isRecording()) span.addLinks(events.slice(0, MAX_LINKS).flatMap(linkTo));
      return this.measure(subscription, span, run);
    });
  }

  /** Within a trace, the event is made in a span of its own, which is the parent of every handler of it. */
  create(
    { topic, type }: EventDefinition,
    cause: ReadEvent | undefined,
    make: (trace: TraceHeaders) => NewEvent,
  ): NewEvent {
    if (!trace.getActiveSpan()) return make(currentTrace(cause));
    return tracer.startActiveSpan(`create ${topic ?? type}`, { kind: SpanKind.PRODUCER }, (span) => {
      try {
        const event = make(currentTrace(cause));
        span.setAttributes({
          'messaging.system': 'kafka',
          'messaging.operation.type': 'create',
          'messaging.operation.name': 'create',
          'messaging.destination.name': topic,
          'messaging.message.id': event.id,
          'messaging.message.body.size': event.bytes,
          'cloudevents.event_type': type,
          'quadrille.saga.id': event.key,
        });
        return event;
      } finally {
        span.end();
      }
    });
  }

  failed(type: string, dead: boolean): void {
    this.metrics?.failed(type, dead);
  }

  emitted(events: readonly NewEvent[]): void {
    this.metrics?.emitted(events.map(({ definition }) => definition));
  }

  private async measure<T>(handler: Declared, span: Span, run: () => Promise<T>): Promise<T> {
    const started = this.metrics ? performance.now() : 0;
    let errorType: string | undefined;
    try {
      return await run();
    } catch (error) {
      errorType = error instanceof Error ? error.constructor.name : '_OTHER';
      span.setAttribute('error.type', errorType).setStatus({ code: SpanStatusCode.ERROR, message: describe(error) });
      throw error;
    } finally {
      span.end();
      this.metrics?.handled(handler, performance.now() - started, errorType);
    }
  }
}

/** A service with no tracing of its own passes its cause's trace along. */
function currentTrace(cause?: ReadEvent): TraceHeaders {
  const carrier: { traceparent?: string; tracestate?: string } = {};
  propagation.inject(context.active(), carrier);
  const { traceparent, tracestate } = carrier.traceparent === undefined && cause ? cause.trace : carrier;
  return { traceparent, tracestate };
}

function linkTo(event: ReadEvent): Link[] {
  const creation = trace.getSpanContext(propagation.extract(ROOT_CONTEXT, event.trace));
  return creation ? [{ context: creation, attributes: { 'messaging.message.id': event.info.id } }] : [];
}
