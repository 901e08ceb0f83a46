import type { Counter, Histogram, Meter } from '@opentelemetry/api';
import type { EventDefinition } from '../../model/events/event.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import type { Settings } from '../../model/settings.js';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

/** What one service counts and times. */
export class Metrics {
  private readonly duration: Histogram;
  private readonly retries: Counter;
  private readonly deadLetters: Counter;
  private readonly started: Counter;
  private readonly ended: Counter;
  readonly service: { readonly 'quadrille.service': string };

  constructor(
    readonly meter: Meter,
    private readonly settings: Pick<Settings, 'service' | 'sagas'>,
    registry: HandlerRegistry,
  ) {
    const counter = (name: string, description: string): Counter => meter.createCounter(name, { description });
    this.service = { 'quadrille.service': settings.service };
    this.duration = meter.createHistogram('quadrille.handler.duration', {
      description: 'How long one run of a step, compensation, task or subscription took.',
      unit: 's',
      advice: { explicitBucketBoundaries: SECONDS },
    });
    this.retries = counter('quadrille.retries', 'Failed attempts after which another is due.');
    this.deadLetters = counter('quadrille.dead_letters', 'Events that became dead letters.');
    this.started = counter('quadrille.sagas.started', 'First events of sagas that the service committed.');
    this.ended = counter('quadrille.sagas.ended', 'Endings of sagas that the service committed.');

    // A series that first appears at 1 shows no increase, so those that are known begin at 0.
    for (const type of registry.reactions.keys()) for (const dead of [true, false]) this.failed(type, dead, 0);
    this.emitted([...new Set(settings.sagas.flatMap(({ startsWith, endsWith }) => [startsWith, ...endsWith]))], 0);
  }

  handled({ handler, kind }: { handler: string; kind: string }, ms: number, errorType?: string): void {
    this.duration.record(ms / 1000, {
      ...this.service,
      'quadrille.handler': handler,
      'quadrille.handler.kind': kind,
      ...(errorType !== undefined && { 'error.type': errorType }),
    });
  }

  failed(type: string, dead: boolean, count = 1): void {
    (dead ? this.deadLetters : this.retries).add(count, { ...this.service, 'quadrille.event.type': type });
  }

  /** Call after the commit. */
  emitted(events: readonly EventDefinition[], count = 1): void {
    for (const { name, startsWith, endsWith } of this.settings.sagas) {
      const saga = { ...this.service, 'quadrille.saga': name };
      for (const { type } of events) {
        if (type === startsWith.type) this.started.add(count, saga);
        if (endsWith.some((one) => one.type === type)) this.ended.add(count, { ...saga, 'quadrille.ending': type });
      }
    }
  }
}
