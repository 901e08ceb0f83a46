import * as v from 'valibot';
import { shown } from '../../util/wording.js';
import { name } from '../config/shape.js';
import { jsonSchema, readJsonFile } from './json-file.js';
import type { HandlerManifest, Manifest } from './manifest.js';

const MAX_HANDLERS = 1000;

const words = v.pipe(v.string(), v.trim(), v.nonEmpty('must not be empty'));
const mark = v.optional(words);
const flag = v.optional(v.boolean());
const types = v.optional(v.array(name));
const someTypes = v.pipe(v.array(name), v.nonEmpty('must list at least one event'));

const sends = { name: words, emits: types, schedules: types };
const reacts = { ...sends, on: name, loopsUntil: mark };

const cue = v.pipe(
  v.strictObject({ event: name, deadline: v.optional(name), unbounded: mark, optional: flag }),
  v.check(
    ({ deadline, unbounded, optional }) => [deadline, unbounded, optional].filter(Boolean).length <= 1,
    'must have only one of "deadline", "unbounded" and "optional"',
  ),
);

const handler = v.variant('kind', [
  v.strictObject({ kind: v.literal('step'), ...reacts, fails: types, needsNoCompensation: mark }),
  v.strictObject({
    kind: v.literal('task'),
    ...reacts,
    fails: types,
    needsNoCompensation: mark,
    undoes: v.optional(name),
  }),
  v.strictObject({ kind: v.literal('compensation'), ...reacts, undoes: name }),
  v.strictObject({ kind: v.literal('subscription'), name: words, on: someTypes, live: flag }),
  v.strictObject({
    kind: v.literal('action'),
    ...sends,
    fails: types,
    by: mark,
    follows: v.optional(v.array(cue)),
    operator: v.optional(v.strictObject({ input: v.optional(jsonSchema), description: mark })),
  }),
]);

const shape = v.strictObject({
  service: name,
  sagas: v.optional(v.array(v.strictObject({ name, startsWith: name, endsWith: someTypes })), []),
  events: v.optional(
    v.array(
      v.strictObject({
        type: name,
        topic: v.optional(name),
        notice: flag,
        schema: v.optional(jsonSchema),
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

/** Reads the manifest of a service that is written in another language. */
export function readManifestFile(path: string): Manifest {
  const file = readJsonFile(path, shape);
  const handlers = file.handlers.map((one): HandlerManifest => ({
    emits: [],
    fails: [],
    schedules: [],
    follows: [],
    ...one,
    on: 'on' in one ? [one.on].flat() : [],
    ...(one.kind === 'subscription' && { subscription: one.name }),
  }));
  const manifest = { ...file, handlers };
  const [fault] = faultsOf(manifest);
  if (fault !== undefined) throw new Error(`In ${shown(path)}, ${fault}.`);
  return manifest;
}

function* faultsOf({ events, handlers }: Manifest): Generator<string> {
  const published = new Set(events.filter(({ topic }) => topic !== undefined).map(({ type }) => type));
  const handled = new Set(handlers.filter(({ kind }) => kind !== 'subscription').flatMap(({ on }) => on));
  const taken = new Set<string>();
  for (const { kind, name, on, emits, fails, schedules, undoes } of handlers) {
    const job = `${kind}s for ${on[0]}${undoes ? ` that undo ${undoes}` : ''}`;
    if ((kind === 'step' || kind === 'task') && taken.has(job)) yield `there are two ${job}; keep one`;
    taken.add(job);
    for (const type of [...emits, ...fails]) {
      if (!published.has(type)) yield `${name} emits ${type}, which must be listed in "events" with its topic`;
    }
    for (const type of schedules) {
      if (!handled.has(type)) yield `${name} schedules ${type}, and there is no step or task for it`;
    }
    const undone = kind === 'task' ? 'task' : 'step';
    if (undoes !== undefined && !handlers.some((one) => one.kind === undone && one.on[0] === undoes)) {
      yield `${name} undoes the ${undone} for ${undoes}, and there is no such ${undone}`;
    }
  }
}
