import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import type { EventDefinition } from '../../model/events/event.js';
import type { ActionOptions, CompensationOptions, Declared, StepOptions } from '../../model/handlers/declarations.js';
import { HandlerRegistry } from '../../model/handlers/registry.js';
import { describe } from '../../util/errors.js';
import type { EventManifest, HandlerManifest, Manifest } from './manifest.js';
import type { ModuleContents } from './nest-module.js';

type AnyOptions = Partial<Omit<StepOptions & CompensationOptions & ActionOptions, 'on'>>;

/** Throws what the service would throw at start-up, if its declarations contradict each other. */
export function manifestOf({ identity, declarations }: ModuleContents): Manifest {
  const { service, reactions } = new HandlerRegistry(identity, declarations);
  const sagas = new Set([...(identity.sagas ?? []), ...declarations.flatMap((one) => (one as AnyOptions).saga ?? [])]);
  const events = new Set<EventDefinition>();
  const typeOf = (event: EventDefinition): string => {
    events.add(event);
    return event.type;
  };
  const handlers = declarations.map((declared): HandlerManifest => {
    const hasChoice = declared.kind === 'compensation' && sagas.size > 1;
    return {
      ...handlerOf(declared, typeOf),
      saga: hasChoice ? reactions.get(declared.undoes.type)?.markedIn : undefined,
    };
  });
  const manifest: Manifest = {
    service,
    sagas: [...sagas].map(({ name, startsWith, endsWith }) => ({
      name,
      startsWith: startsWith.type,
      endsWith: endsWith.map(({ type }) => type),
    })),
    events: [...events].map(eventOf),
    handlers,
  };
  // Drops what is undefined, so that a manifest is the same after it has been stored or sent.
  return JSON.parse(JSON.stringify(manifest)) as Manifest;
}

function handlerOf(declared: Declared, typeOf: (event: EventDefinition) => string): HandlerManifest {
  const { emits = [], fails = [], schedules = [], follows = [], undoes, ...marks } = declared as AnyOptions;
  return {
    kind: declared.kind,
    name: declared.handler,
    on: declared.kind === 'action' ? [] : [declared.on].flat().map(typeOf),
    emits: emits.map(typeOf),
    fails: fails.map(typeOf),
    schedules: schedules.map(typeOf),
    follows: follows.map(({ event, deadline, unbounded, optional }) => ({
      event: event.type,
      deadline: typeof deadline === 'object' ? deadline.type : deadline,
      unbounded,
      optional,
    })),
    undoes: undoes?.type,
    ...(declared.kind === 'subscription' && { subscription: declared.name, live: declared.live }),
    by: marks.by,
    needsNoCompensation: marks.needsNoCompensation,
    loopsUntil: marks.loopsUntil,
  };
}

function eventOf({ type, topic, notice, schema }: EventDefinition): EventManifest {
  const { jsonSchema, vendor } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  if (!jsonSchema) return { type, topic, notice, schemaError: `this ${vendor} schema is no Standard JSON Schema` };
  try {
    // What travels is the schema's input: defaults and transforms are applied by whoever reads it.
    const json = { ...jsonSchema.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } }) };
    delete json.$schema;
    return { type, topic, notice, schema: json };
  } catch (error) {
    return { type, topic, notice, schemaError: describe(error) };
  }
}
