import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Carried } from '../../model/context.js';
import type { EventDefinition } from '../../model/events/event.js';
import type { ReadEvent } from '../../model/events/read.js';
import { scheduledId } from '../../model/events/scheduled-id.js';
import { type NewEvent, newEvent } from '../../model/events/write.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { emitsOf } from '../../model/handlers/registry.js';
import type { Runtime } from '../runtime.js';

/** Makes the events of one handler, or of all a service's actions, and refuses those that were not declared. */
export class Sender {
  private readonly declared: Record<'emits' | 'schedules', ReadonlySet<string>>;

  constructor(
    private readonly runtime: Pick<Runtime, 'settings' | 'telemetry'>,
    private readonly declarations: readonly Declared<'step' | 'join' | 'compensation' | 'task' | 'action'>[],
  ) {
    this.declared = {
      emits: new Set(declarations.flatMap(emitsOf).map(({ type }) => type)),
      schedules: new Set(declarations.flatMap(({ schedules = [] }) => schedules).map(({ type }) => type)),
    };
  }

  /** Who sends, for messages. */
  get handler(): string {
    const [first] = this.declarations;
    return first && first.kind !== 'action' ? first.handler : 'a callback of outbox.transaction';
  }

  declares({ type }: EventDefinition, as: 'emits' | 'schedules' = 'emits'): boolean {
    return this.declared[as].has(type);
  }

  make(
    as: 'emits' | 'schedules',
    event: EventDefinition,
    data: readonly unknown[],
    { json: context }: Carried,
    cause?: ReadEvent,
  ): NewEvent[] {
    if (!this.declares(event, as)) throw new Error(this.undeclared(as, event));
    const { settings, telemetry } = this.runtime;
    const [source, causationId] = [settings.service, cause?.info.id];
    const made = data.map((one) =>
      telemetry.create(event, cause, ({ traceparent, tracestate }) =>
        newEvent(event, one, { source, causationId, traceparent, tracestate, context }, settings.maxEventBytes),
      ),
    );
    return as === 'schedules' && cause ? made.map((one) => ({ ...one, id: scheduledId(one.id, cause) })) : made;
  }

  private undeclared(as: string, { type }: EventDefinition): string {
    const [handler] = this.declarations;
    return handler && handler.kind !== 'action'
      ? `${handler.handler} ${as} ${type} without declaring it. Add it to "${as}" in its decorator.`
      : `${this.runtime.settings.service} ${as} ${type} without declaring it. Put @Action({ ${as}: […] }) on the method that does.`;
  }
}

/** `emit` takes one event's data or a list of them. An array is one event's when the schema describes arrays. */
export function listOf({ schema }: EventDefinition, data: unknown): readonly unknown[] {
  if (!Array.isArray(data)) return [data];
  const issuesOf = (value: unknown): readonly StandardSchemaV1.Issue[] | undefined => {
    const result = schema['~standard'].validate(value);
    if (!('then' in result)) return result.issues;
    result.catch(() => undefined);
    return [{ message: 'asynchronous' }];
  };
  if (data.length > 0 && !issuesOf(data[0])) return data;
  const issues = issuesOf(data);
  if (!issues) return data.length > 0 || issuesOf({}) ? [data] : data;
  const inElement = issues.some(({ path: [at] = [] }) => typeof (typeof at === 'object' ? at.key : at) === 'number');
  return inElement ? [data] : data;
}
