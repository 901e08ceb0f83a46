import type { EventDefinition } from '../model/events/event.js';
import { fieldsOf } from '../model/events/json-schema.js';
import type { Cue, Declared } from '../model/handlers/declarations.js';
import { lingerOf, positive } from '../model/settings.js';

const MAX_JOIN_EVENTS = 10;
const MAX_CONCURRENCY = 10_000;
const MIN_PER_SECOND = 1 / 86_400;

/** Options that only some kinds of handler have, and that would otherwise be ignored without a word. */
const ONLY_FOR: Record<string, [kinds: readonly Declared['kind'][], where: string]> = {
  onGiveUp: [['step', 'join', 'task'], 'a @Step or a @Task'],
  concurrency: [['task'], 'a @Task'],
  rate: [['task'], 'a @Task'],
  onAll: [['join'], 'a @Step'],
  per: [['join'], 'a @Step with "onAll"'],
  count: [['join'], 'a @Step with "onAll"'],
  awaits: [['action'], 'an @Action'],
  operator: [['action'], 'an @Action'],
};

/** Throws if a decorator's options make no sense by themselves. `HandlerRegistry` checks them against each other. */
export function checkDeclaration(declared: Declared): void {
  for (const [field, [kinds, where]] of Object.entries(ONLY_FOR)) {
    if (Reflect.get(declared, field) === undefined || kinds.includes(declared.kind)) continue;
    throw new TypeError(`${declared.handler} has "${field}", which only ${where} takes. Remove it.`);
  }
  for (const field of ['on', 'onAll', 'undoes', 'emits', 'fails', 'schedules', 'onGiveUp']) {
    const value: unknown = Reflect.get(declared, field);
    if (value === undefined && !isNeeded(declared, field)) continue;
    for (const event of [value].flat()) assertEvent(`"${field}" of ${declared.handler}`, event);
  }
  for (const field of ['by', 'loopsUntil', 'needsNoCompensation', 'needsNoDeadline']) {
    assertWords(`"${field}" of ${declared.handler}`, Reflect.get(declared, field));
  }
  if (declared.kind === 'join') checkJoin(declared);
  if (declared.kind === 'task') checkTask(declared);
  if (declared.kind === 'action' && declared.awaits?.some((saga) => !Array.isArray(saga?.endsWith))) {
    throw new TypeError(`"awaits" of ${declared.handler} must list sagas from defineSaga.`);
  }
  if (declared.kind === 'action') checkOperator(declared);
  if (declared.kind === 'action') for (const cue of declared.follows ?? []) checkCue(declared.handler, cue);
  if (declared.kind === 'compensation' && ![undefined, 'run', 'skip'].includes(declared.ifUnknown)) {
    throw new TypeError(`"ifUnknown" of ${declared.handler} must be "run" or "skip".`);
  }
  if (declared.kind === 'subscription') {
    lingerOf(`linger of ${declared.handler}`, declared.linger);
    if (declared.on.length > 0 && declared.on.every(({ topic }) => topic !== undefined)) return;
    throw new TypeError(`${declared.handler} must subscribe to at least one event, and only to events with a topic.`);
  }
  for (const [name, value] of Object.entries(('retry' in declared && declared.retry) || {})) {
    positive(`retry.${name} of ${declared.handler}`, value);
  }
}

/** An event that is there as `undefined` is the mark of an import cycle. */
function isNeeded(declared: Declared, field: string): boolean {
  const { kind } = declared;
  if (field === 'on') return kind !== 'action' && kind !== 'join';
  if (field === 'undoes') return kind === 'compensation' || (kind === 'task' && field in declared);
  return field === 'onAll' ? kind === 'join' : field === 'onGiveUp' && field in declared;
}

function checkJoin(join: Declared<'join'>): void {
  const { handler, onAll } = join;
  if ('on' in join) throw new TypeError(`${handler} has both "on" and "onAll". Keep one.`);
  const types = new Set(Array.from(onAll, ({ type }) => type));
  if (types.size !== onAll.length || types.size < 2 || types.size > MAX_JOIN_EVENTS) {
    throw new TypeError(`"onAll" of ${handler} must list 2 to ${MAX_JOIN_EVENTS} different events. For one, use "on".`);
  }
  for (const field of ['per', 'count'] as const) {
    if (typeof join[field] === 'function' || (join[field] === undefined && (field === 'count' || !join.count)))
      continue;
    const use =
      field === 'per'
        ? 'names the item that an event is about'
        : "gives the number of items from the first event's data";
    throw new TypeError(`"${field}" of ${handler} must be a function that ${use}.`);
  }
}

function checkTask({ handler, on, undoes, onGiveUp, concurrency, rate }: Declared<'task'>): void {
  if (Array.isArray(undoes) || undoes?.type === on.type) {
    throw new TypeError(`"undoes" of ${handler} must be the one event of the task that it undoes, and not its own.`);
  }
  if (concurrency !== undefined && positive(`concurrency of ${handler}`, concurrency) > MAX_CONCURRENCY) {
    throw new TypeError(`"concurrency" of ${handler} must be at most ${MAX_CONCURRENCY}. For no limit, leave it out.`);
  }
  if (rate !== undefined && !(Number.isFinite(rate?.perSecond) && rate.perSecond >= MIN_PER_SECOND)) {
    throw new TypeError(`"rate" of ${handler} must be such as { perSecond: 5 }, and at least one a day.`);
  }
  if (onGiveUp && fieldsOf(onGiveUp.schema)?.includes('mayHaveHappened') === false) {
    throw new TypeError(
      `${handler} may give up without knowing whether its call happened, and ${onGiveUp.type} could not say so. ` +
        'Add the boolean field "mayHaveHappened" to its schema.',
    );
  }
}

function checkOperator({ handler, operator = {} }: Declared<'action'>): void {
  if (typeof operator !== 'object' || operator === null) {
    throw new TypeError(`"operator" of ${handler} must be such as { description: 'Cancels the order.' }.`);
  }
  if ('input' in operator && !('~standard' in Object(operator.input))) {
    throw new TypeError(
      `"operator.input" of ${handler} is not a Standard Schema. Use one from zod, valibot or arktype.`,
    );
  }
  assertWords(`"operator.description" of ${handler}`, operator.description);
}

function checkCue(handler: string, cue: Cue | undefined): void {
  assertEvent(`An "event" in "follows" of ${handler}`, cue?.event);
  const { event, deadline, unbounded, optional } = cue!;
  const where = `of ${handler} after ${event.type}`;
  if ('deadline' in cue! && typeof deadline !== 'string') assertEvent(`"deadline" ${where}`, deadline);
  assertWords(`"unbounded" ${where}`, unbounded);
  if ([deadline, unbounded, optional].filter(Boolean).length > 1) {
    throw new TypeError(`The wait ${where} has more than one of "deadline", "unbounded" and "optional". Keep one.`);
  }
}

function assertEvent(what: string, value: unknown): void {
  if (typeof (value as EventDefinition | undefined)?.type === 'string') return;
  throw new TypeError(`${what} is not an event from defineEvent. If it looks like one, look for an import cycle.`);
}

function assertWords(what: string, value: unknown): void {
  if (value === undefined || (typeof value === 'string' && value.trim() !== '')) return;
  throw new TypeError(`${what} must be a few words of text, which the generated docs will show.`);
}
