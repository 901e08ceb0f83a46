import type { EventDefinition } from '../model/events/event.js';
import { fieldsOf } from '../model/events/json-schema.js';
import type { SagaDefinition } from '../model/events/saga.js';
import { assertName } from '../model/names.js';
import { timeSpan } from '../model/settings.js';
import { type Flow, type Sending, type Stage, timerOf } from './flow.js';

const MAX_STAGES = 100;
const STAGE_NAME = /^[a-z][A-Za-z0-9]*$/;

type Given = Partial<Record<string, unknown>>;

export function checkedStage(saga: SagaDefinition, name: string, options: object): Stage {
  if (typeof name !== 'string' || !STAGE_NAME.test(name)) {
    throw new TypeError(
      `A stage of ${saga.name} must have a name such as "reserveStock"; got ${JSON.stringify(name)}.`,
    );
  }
  const where = `of the stage ${name} of ${saga.name}`;
  const { done, refused = [], deadline, undo, when, retired } = Object(options) as Given;
  if (undo !== 'none' && (typeof undo !== 'object' || undo === null)) {
    throw new TypeError(`"undo" ${where} must be { send, done }, or 'none' if its work may stand when the flow fails.`);
  }
  const timer = timerOf(saga.name, name);
  assertName(`The type of the deadline ${where}`, timer.type);
  return {
    name,
    ...sending(where, options),
    done: replies(`"done" ${where}`, done, 1),
    refused: replies(`"refused" ${where}`, refused, 0),
    deadline: timeSpan(`deadline ${where}`, deadline as number),
    timer,
    undo:
      undo === 'none'
        ? undefined
        : {
            ...sending(`in "undo" ${where}`, undo),
            done: replies(`"done" in "undo" ${where}`, (undo as Given).done, 1),
          },
    when: optionalFunction(`"when" ${where}`, when),
    retired: retired === true,
  };
}

export function checkedFlow(saga: SagaDefinition, groups: Flow['groups'], endings: object): Flow {
  const stages = groups.flat();
  if (stages.length > MAX_STAGES) throw new TypeError(`The flow ${saga.name} has over ${MAX_STAGES} stages.`);
  const [completed, failed] = ['completed', 'failed'].map((name) => {
    const ending = sending(`in "${name}" of the flow ${saga.name}`, (Object(endings) as Given)[name]);
    if (saga.endsWith.some(({ type }) => type === ending.send.type)) return ending;
    throw new TypeError(`The flow ${saga.name} ends with ${ending.send.type}, which is not in its saga's "endsWith".`);
  }) as [Sending, Sending];

  const name = repeated(stages.map((stage) => stage.name));
  if (name !== undefined) throw new TypeError(`The flow ${saga.name} has two stages named ${name}. Rename one.`);
  const ofStages = stages.flatMap(({ send, done, refused, undo }) => [
    ...[send, ...done, ...refused],
    ...(undo ? [undo.send, ...undo.done] : []),
  ]);
  const type = repeated([saga.startsWith, completed.send, failed.send, ...ofStages].map((event) => event.type));
  if (type !== undefined) {
    throw new TypeError(
      `The flow ${saga.name} uses ${type} twice, and could not tell them apart. Define another event.`,
    );
  }
  return { saga, groups, completed, failed };
}

function sending(where: string, given: unknown): Sending {
  const { send, data } = Object(given) as Given;
  const event = published(`"send" ${where}`, send);
  return { send: event, data: optionalFunction(`"data" ${where}`, data) ?? fromInput(where, event) };
}

/** The event may go to a topic with other readers, so it takes no field that it has not asked for. */
function fromInput(where: string, { type, schema }: EventDefinition): Sending['data'] {
  const wanted = fieldsOf(schema);
  if (!wanted) throw new TypeError(`"data" ${where} is needed, since the schema of ${type} does not list its fields.`);
  return ({ input }) => Object.fromEntries(Object.entries(input as object).filter(([name]) => wanted.includes(name)));
}

function replies(what: string, given: unknown, least: number): EventDefinition[] {
  const events = [given].flat().map((event) => published(what, event));
  if (events.length < least) throw new TypeError(`${what} must have an event.`);
  return events;
}

function published(what: string, event: unknown): EventDefinition {
  if (typeof (event as Partial<EventDefinition> | undefined)?.topic === 'string') return event as EventDefinition;
  throw new TypeError(`${what} must be an event that has a topic. If it looks like one, look for an import cycle.`);
}

function optionalFunction<Result>(what: string, given: unknown): (() => Result) | undefined {
  if (given === undefined || typeof given === 'function') return given as (() => Result) | undefined;
  throw new TypeError(`${what} must be a function.`);
}

function repeated(names: readonly string[]): string | undefined {
  return names.find((name, at) => names.indexOf(name) !== at);
}
