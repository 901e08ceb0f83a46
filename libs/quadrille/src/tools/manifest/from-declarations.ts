import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { EventDefinition } from '../../model/events/event.js';
import { jsonSchemaOf, tryJsonSchemaOf } from '../../model/events/json-schema.js';
import { type ActionOptions, type Declared, stepNameOf, type TaskOptions } from '../../model/handlers/declarations.js';
import { HandlerRegistry } from '../../model/handlers/registry.js';
import { describe } from '../../util/errors.js';
import { fieldReadBy } from '../../util/field-read-by.js';
import type { EventManifest, HandlerManifest, JsonSchema, Manifest } from './manifest.js';
import type { ModuleContents } from './nest-module.js';

type AnyOptions = Partial<Omit<TaskOptions & ActionOptions, 'on'>>;

/** Throws what the service would throw at start-up, if its declarations contradict each other. */
export function manifestOf({ identity, declarations }: ModuleContents): Manifest {
  const { service } = new HandlerRegistry(identity, declarations);
  const named = declarations.flatMap((one: AnyOptions | Declared) => {
    const { saga, awaits = [] } = one as AnyOptions;
    return saga ? [saga, ...awaits] : awaits;
  });
  const sagas = new Set([...(identity.sagas ?? []), ...named]);
  const events = new Set<EventDefinition>();
  const typeOf = (event: EventDefinition): string => {
    events.add(event);
    return event.type;
  };

  const handlers = declarations.map((declared): HandlerManifest => {
    const { saga = identity.sagas?.[0], undoes } = declared as AnyOptions;
    const hasChoice = (undoes !== undefined || declared.kind === 'join') && sagas.size > 1;
    return { ...handlerOf(declared, typeOf), saga: hasChoice ? saga?.name : undefined };
  });
  // It reads these too, though no handler does.
  for (const { awaits } of declarations as readonly AnyOptions[])
    awaits?.forEach(({ endsWith }) => endsWith.forEach(typeOf));
  const manifest: Manifest = {
    service,
    sagas: [...sagas].map(({ name, startsWith, endsWith, compensatesWith }) => ({
      name,
      startsWith: startsWith.type,
      endsWith: endsWith.map(({ type }) => type),
      compensatesWith: compensatesWith?.map(({ type }) => type),
    })),
    events: [...events].map(eventOf),
    handlers,
    context: identity.context && schemaOrAny(identity.context.schema),
  };
  // Drops what is undefined, so that a manifest is the same after it has been stored or sent.
  return JSON.parse(JSON.stringify(manifest)) as Manifest;
}

function handlerOf(declared: Declared, typeOf: (event: EventDefinition) => string): HandlerManifest {
  const { emits = [], fails = [], schedules = [], follows = [], undoes, onGiveUp, ...marks } = declared as AnyOptions;
  const isListed = [...emits, ...fails].some(({ type }) => type === onGiveUp?.type);
  const on = declared.kind === 'action' ? [] : declared.kind === 'join' ? declared.onAll : [declared.on].flat();
  return {
    kind: declared.kind === 'join' ? 'step' : declared.kind,
    name: declared.handler,
    on: on.map(typeOf),
    emits: emits.map(typeOf),
    fails: [...fails, ...(onGiveUp && !isListed ? [onGiveUp] : [])].map(typeOf),
    schedules: schedules.map(typeOf),
    follows: follows.map(({ event, deadline, unbounded, optional }) => ({
      event: event.type,
      deadline: typeof deadline === 'object' ? deadline.type : deadline,
      unbounded,
      optional,
    })),
    undoes: undoes && stepNameOf(undoes),
    ...(declared.kind === 'subscription' && { subscription: declared.name, live: declared.live }),
    ...(declared.kind === 'join' && joinOf(declared)),
    ...(declared.kind === 'step' && { cron: declared.recurs?.cron, timeZone: declared.recurs?.timeZone }),
    onGiveUp: onGiveUp?.type,
    concurrency: marks.concurrency,
    rate: marks.rate,
    awaits: marks.awaits?.map(({ name }) => name),
    by: marks.by,
    operator: marks.operator && {
      input: marks.operator.input && schemaOrAny(marks.operator.input),
      description: marks.operator.description,
    },
    needsNoCompensation: marks.needsNoCompensation,
    needsNoDeadline: marks.needsNoDeadline,
    loopsUntil: marks.loopsUntil,
  };
}

function joinOf(join: Declared<'join'>): Pick<HandlerManifest, 'join' | 'per' | 'count'> {
  return {
    join: join.count ? 'count' : join.per ? 'each' : 'all',
    per: fieldReadBy((data) => join.per?.(data)),
    count: fieldReadBy((data) => join.count?.(data)),
  };
}

function eventOf(definition: EventDefinition): EventManifest {
  const { type, topic, notice, schema, previous, contentType } = definition;
  const event = { type, topic, key: fieldReadBy((data) => definition.key(data)), notice, contentType };
  try {
    const [current, ...earlier] = [schema, ...(previous ?? []).map((one) => one.schema)].map(jsonSchemaOf).map(bare);
    return { ...event, schema: current, previous: earlier.length > 0 ? earlier : undefined };
  } catch (error) {
    return { ...event, schemaError: describe(error) };
  }
}

function schemaOrAny(schema: StandardSchemaV1): JsonSchema {
  const json = tryJsonSchemaOf(schema);
  return json ? bare(json) : true;
}

function bare({ $schema, ...schema }: Record<string, unknown>): JsonSchema {
  return schema;
}
