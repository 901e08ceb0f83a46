import type { Telemetry } from './telemetry.js';

/** The least that keeps the port's contract. */
export function silentTelemetry(): Telemetry {
  return {
    handle: (_handler, _event, run) => run(),
    handleBatch: (_subscription, _events, run) => run(),
    create: (_definition, cause, make) => make(cause?.trace ?? {}),
    failed() {},
    emitted() {},
  };
}
