import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { NodeSDK } from '@opentelemetry/sdk-node';
import { OpenTelemetry } from '../drivers/opentelemetry/telemetry.js';
import { checkout, message, Noted, Placed, step, subscription } from '../engine/shop.fixture.js';
import { read, type ReadEvent, type TraceHeaders } from '../model/events/read.js';
import { newEvent } from '../model/events/write.js';
import { HandlerRegistry } from '../model/handlers/registry.js';
import { silentTelemetry } from './telemetry.fixture.js';
import type { Telemetry } from './telemetry.js';

const settings = { service: 'stock', sagas: [checkout] };
const handler = step(Placed);
const registry = new HandlerRegistry(settings, [handler]);

/** It records spans, and exports nothing. */
const sdk = new NodeSDK({
  autoDetectResources: false,
  logRecordProcessors: [],
  metricReaders: [],
  spanProcessors: [{ onStart() {}, onEnd() {}, async forceFlush() {}, async shutdown() {} }],
});
afterAll(() => sdk.shutdown());

/** An SDK cannot be taken away again, so it comes last. */
const TELEMETRIES: Record<string, () => Telemetry> = {
  'that is silent': silentTelemetry,
  'on OpenTelemetry with no SDK': () => new OpenTelemetry(settings, registry),
  'on OpenTelemetry with an SDK': () => (sdk.start(), new OpenTelemetry(settings, registry)),
};

/** An event of the trace whose id is this digit, 32 times. */
function tracedBy(digit: string): ReadEvent {
  const plain = message(Placed, 'a1');
  const traceparent = `00-${digit.repeat(32)}-${'f'.repeat(16)}-01`;
  const event = read({ ...plain, headers: { ...plain.headers, traceparent, tracestate: 'shop=1' } }, registry);
  if (!event?.readable) throw new Error('The event cannot be read.');
  return event;
}

const make = (trace: TraceHeaders) => newEvent(Noted, { saga: 'a', name: 'a2' }, { source: 'stock', ...trace }, 999);

describe.each(Object.entries(TELEMETRIES))('telemetry %s', (_name, create) => {
  let telemetry: Telemetry;
  beforeAll(() => void (telemetry = create()));

  describe.each<[string, <T>(run: () => Promise<T>) => Promise<T>]>([
    ['a handler', (run) => telemetry.handle(handler, tracedBy('1'), run)],
    ['a subscription', (run) => telemetry.handleBatch(subscription([Placed], jest.fn()), [tracedBy('1')], run)],
  ])('around %s', (_what, around) => {
    it('calls it once, and gives its result', async () => {
      const run = jest.fn(async () => 'result');
      expect([await around(run), run.mock.calls.length]).toEqual(['result', 1]);
    });

    it('rejects with whatever it threw', async () => {
      for (const thrown of [new Error('no'), undefined, Object.create(null)]) {
        await expect(around(() => Promise.reject(thrown))).rejects.toBe(thrown);
      }
    });
  });

  it('makes an event once, with no trace if it has neither a caller nor a cause in one', () => {
    const maker = jest.fn(make);
    const event = telemetry.create(Noted, undefined, maker);
    expect(maker.mock.results).toEqual([{ type: 'return', value: event }]);
    expect(event.origin).toEqual({ source: 'stock' });
  });

  it('throws what the making of an event threw', async () => {
    const refuse = () => newEvent(Noted, {}, { source: 'stock' }, 999);
    const creating = telemetry.handle(handler, tracedBy('1'), async () => telemetry.create(Noted, undefined, refuse));
    await expect(creating).rejects.toThrow('Cannot send noted');
  });

  it("keeps an event in its cause's trace, even within the handling of another", async () => {
    const [other, cause] = [tracedBy('1'), tracedBy('2')];
    const emit = async () => telemetry.create(Noted, cause, make);
    for (const { origin } of [
      await emit(),
      await telemetry.handle(handler, other, () => telemetry.handle(handler, cause, emit)),
    ]) {
      expect(origin).toMatchObject({ traceparent: expect.stringMatching(/^00-2{32}-/), tracestate: 'shop=1' });
    }
  });
});
