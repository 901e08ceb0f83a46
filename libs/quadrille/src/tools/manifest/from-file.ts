import * as v from 'valibot';
import { joinNameOf } from '../../model/handlers/declarations.js';
import { shown } from '../../util/wording.js';
import { name, parseShape } from '../config/shape.js';
import { jsonSchema, readJsonFile } from './json-file.js';
import { type HandlerManifest, type Manifest, undoneAs } from './manifest.js';

const MAX_HANDLERS = 1000;

const words = v.pipe(v.string(), v.regex(/\S/, 'must not be empty'));
const mark = v.optional(words);
const flag = v.optional(v.boolean());
const names = v.optional(v.array(name));
const someTypes = v.pipe(v.array(name), v.nonEmpty('must list at least one event'));
const joined = v.pipe(
  v.array(name),
  v.check((types) => new Set(types).size >= 2, 'must be one event or, for a join, a list of different ones'),
);
/** A list stands for a join. */
const typeOrJoined = v.lazy((input) => (Array.isArray(input) ? joined : name));
const positive = v.pipe(v.number(), v.gtValue(0, 'must be more than 0'));

const sends = { name: words, emits: names, schedules: names, needsNoDeadline: mark };
const reacts = { ...sends, on: name, loopsUntil: mark, saga: v.optional(name) };
const works = { ...reacts, fails: names, onGiveUp: v.optional(name), needsNoCompensation: mark };

const cue = v.pipe(
  v.strictObject({ event: name, deadline: v.optional(name), unbounded: mark, optional: flag }),
  v.check(
    ({ deadline, unbounded, optional }) => [deadline, unbounded, optional].filter(Boolean).length <= 1,
    'must have only one of "deadline", "unbounded" and "optional"',
  ),
);

const handler = v.variant('kind', [
  v.strictObject({
    kind: v.literal('step'),
    ...works,
    on: typeOrJoined,
    join: v.optional(v.picklist(['all', 'each', 'count'])),
    per: mark,
    count: mark,
    cron: mark,
    timeZone: mark,
  }),
  v.strictObject({
    kind: v.literal('task'),
    ...works,
    undoes: v.optional(name),
    concurrency: v.optional(positive),
    rate: v.optional(v.strictObject({ perSecond: positive })),
  }),
  v.strictObject({ kind: v.literal('compensation'), ...reacts, undoes: typeOrJoined }),
  v.strictObject({
    kind: v.literal('subscription'),
    name: words,
    on: someTypes,
    subscription: v.optional(name),
    live: flag,
  }),
  v.strictObject({
    kind: v.literal('action'),
    ...sends,
    fails: names,
    by: mark,
    follows: v.optional(v.array(cue)),
    awaits: names,
    operator: v.optional(v.strictObject({ input: v.optional(jsonSchema), description: v.optional(v.string()) })),
  }),
]);

const shape = v.strictObject({
  service: name,
  sagas: v.optional(
    v.array(v.strictObject({ name, startsWith: name, endsWith: someTypes, compensatesWith: names })),
    [],
  ),
  events: v.optional(
    v.array(
      v.strictObject({
        type: name,
        topic: v.optional(name),
        key: mark,
        notice: flag,
        schema: v.optional(jsonSchema),
        schemaError: v.optional(v.string()),
        previous: v.optional(v.array(jsonSchema)),
        contentType: mark,
      }),
    ),
    [],
  ),
  context: v.optional(jsonSchema),
  handlers: v.pipe(
    v.array(v.unknown()),
    v.maxLength(MAX_HANDLERS, `must be at most ${MAX_HANDLERS}`),
    v.array(handler),
  ),
});

/** Reads a manifest file: one that `quadrille manifest` wrote, or that of a service in another language. */
export function readManifest(path: string): Manifest {
  return parseManifest(shown(path), readJsonFile(path, v.unknown()));
}

/** `source` is named in errors. */
export function parseManifest(source: string, json: unknown): Manifest {
  const file = parseShape(source, shape, json);
  const manifest = { ...file, handlers: file.handlers.map(handlerOf) };
  const [fault] = faultsOf(manifest);
  if (fault !== undefined) throw new Error(`In ${source}, ${fault}.`);
  return manifest;
}

/** Fills in what a file may leave out. */
function handlerOf(written: v.InferOutput<typeof handler>): HandlerManifest {
  const { on, undoes, ...rest } = written as typeof written & Partial<Record<'on' | 'undoes', string | string[]>>;
  const { emits = [], fails = [], onGiveUp, per, count } = rest as Partial<HandlerManifest>;
  const isListed = onGiveUp === undefined || [...emits, ...fails].includes(onGiveUp);
  return {
    schedules: [],
    follows: [],
    ...(rest.kind === 'subscription' && { subscription: rest.name }),
    ...(rest.kind === 'step' && Array.isArray(on) && { join: count ? 'count' : per ? 'each' : 'all' }),
    ...rest,
    on: [on ?? []].flat(),
    emits,
    fails: isListed ? fails : [...fails, onGiveUp],
    ...(undoes !== undefined && { undoes: joinNameOf([undoes].flat()) }),
  };
}

function* faultsOf({ sagas, events, handlers }: Manifest): Generator<string> {
  const published = new Set(events.filter(({ topic }) => topic !== undefined).map(({ type }) => type));
  const handled = new Set(handlers.filter(({ kind }) => kind !== 'subscription').flatMap(({ on }) => on));
  const taken = new Set<string>();
  for (const one of handlers) {
    const { kind, name, on, emits, fails, schedules, undoes, saga, awaits = [] } = one;
    const job = `${kind}s for ${undoneAs(one)}${undoes ? ` that undo ${undoes}` : ''}`;
    if ((kind === 'step' || kind === 'task') && taken.has(job)) yield `there are two ${job}; keep one`;
    taken.add(job);
    if ((one.join ?? one.per ?? one.count) !== undefined && on.length < 2) {
      yield `${name} is a join, so its "on" must list several events`;
    }
    for (const type of [...emits, ...fails]) {
      if (!published.has(type)) yield `${name} emits ${type}, which must be listed in "events" with its topic`;
    }
    for (const type of schedules) {
      if (!handled.has(type)) yield `${name} schedules ${type}, and there is no step or task for it`;
    }
    for (const named of saga === undefined ? awaits : [saga]) {
      if (!sagas.some(({ name }) => name === named))
        yield `${name} names the saga ${named}, which must be listed in "sagas"`;
    }
    const undone = kind === 'task' ? 'task' : 'step';
    if (undoes !== undefined && !handlers.some((other) => other.kind === undone && undoneAs(other) === undoes)) {
      yield `${name} undoes the ${undone} for ${undoes}, and there is no such ${undone}`;
    }
  }
}
