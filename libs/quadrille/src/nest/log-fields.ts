import { isSpanContextValid, trace } from '@opentelemetry/api';
import { currentEvent } from '../model/events/current.js';
import type { ReadEvent } from '../model/events/read.js';
import { currentSession } from '../ports/session-scope.js';

export interface LogFields {
  readonly sagaId?: string;
  readonly eventId?: string;
  readonly traceId?: string;
  readonly spanId?: string;
}

/** What a log line written now belongs to. Give it to your logger, as pino's `mixin` or a winston format. */
export function logFields(): LogFields {
  const event = currentEvent.getStore();
  const span = trace.getActiveSpan()?.spanContext();
  return {
    sagaId: currentSession()?.owner.sagaId ?? event?.sagaId,
    eventId: event?.info.id,
    ...(span && isSpanContextValid(span) ? { traceId: span.traceId, spanId: span.spanId } : traceOf(event)),
  };
}

/** A service with no tracing of its own still names the trace that its event came with. */
function traceOf(event?: ReadEvent): LogFields {
  return { traceId: /^\w\w-([0-9a-f]{32})-/.exec(event?.trace.traceparent ?? '')?.[1] };
}
