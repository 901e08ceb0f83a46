import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { EventDefinition } from '../events/event.js';
import type { EventLookup } from '../events/read.js';
import type { SagaDefinition } from '../events/saga.js';
import type { QuadrilleOptions } from '../options.js';
import { type Declared, stepNameOf, taskNameOf } from './declarations.js';

export interface Join {
  readonly step: Declared<'join'>;
  readonly name: string;
  readonly saga: string;
  /** The saga under which it leaves its mark, when something can undo it. */
  markedIn?: string;
}

/** All that a service does about one type of event. */
export interface Reaction {
  readonly event: EventDefinition;
  readonly compensations: { readonly compensation: Declared<'compensation'>; readonly saga: string }[];
  step?: Declared<'step'>;
  /** The saga under which the step leaves its mark, when something can undo it. */
  markedIn?: string;
  readonly joins: Join[];
  task?: Declared<'task'>;
  /** The saga in which another task can undo `task`. */
  taskUndoneIn?: string;
  /** The tasks that undo others on this event. */
  readonly undoTasks: { readonly task: Declared<'task'>; readonly undoes: string; readonly saga: string }[];
  /** The sagas that this event ends, among those of which the service remembers anything. */
  readonly ends: string[];
  /** Those of them whose endings are awaited. */
  readonly outcomeOf: string[];
}

/** A service's declarations, checked against each other and indexed by event type. */
export class HandlerRegistry implements EventLookup {
  readonly service: string;
  readonly identify: EventLookup['identify'];
  readonly contextSchema?: StandardSchemaV1;
  readonly reactions = new Map<string, Reaction>();
  readonly subscriptions = new Map<string, Declared<'subscription'>>();
  readonly actions: Declared<'action'>[] = [];
  /** Those that are open to operators, by `Class.method`. */
  readonly operatorActions = new Map<string, Declared<'action'>>();
  private readonly joins = new Map<string, Join>();
  private readonly compensatedBySaga = new Map<string, string[]>();
  private readonly sagas: readonly SagaDefinition[];

  constructor(
    { service, sagas = [], identify, context }: Pick<QuadrilleOptions, 'service' | 'sagas' | 'identify' | 'context'>,
    readonly declarations: readonly Declared[],
  ) {
    this.service = service;
    this.identify = identify;
    this.sagas = sagas;
    this.contextSchema = context?.schema;
    if (context !== undefined && !('~standard' in Object(this.contextSchema))) {
      throw new TypeError(`The "context" of ${service} needs a "schema". Use one from zod, valibot or arktype.`);
    }
    for (const declared of declarations) this.add(declared);
    for (const declared of declarations) {
      if (declared.kind === 'compensation') this.addCompensation(declared);
      if (declared.kind === 'task' && declared.undoes) this.addUndoTask(declared, declared.undoes.type);
    }
    for (const declared of declarations) this.checkOutputs(declared);
  }

  /** The events that its steps, compensations and tasks read. */
  get events(): EventDefinition[] {
    return [...this.reactions.values()].map(({ event }) => event);
  }

  /** Those, and the events of its subscriptions. */
  get eventsRead(): EventDefinition[] {
    return [...this.events, ...[...this.subscriptions.values()].flatMap(({ on }) => on)];
  }

  /** The names of the steps and tasks that can be undone in a saga. */
  compensatedIn(saga: string): readonly string[] {
    return this.compensatedBySaga.get(saga) ?? [];
  }

  definitionOf(type: string, topic: string | null): EventDefinition | undefined {
    const event = this.reactions.get(type)?.event;
    // The right to write to one topic must not be a way to forge the events of another.
    return topic === null || topic === event?.topic ? event : undefined;
  }

  /** Recurring work has no context, and an ending that is only noted needs none. */
  contextSchemaOf(type: string): StandardSchemaV1 | undefined {
    const reaction = this.contextSchema && this.reactions.get(type);
    return reaction && isHandled(reaction) && !reaction.step?.recurs ? this.contextSchema : undefined;
  }

  /** The task for an event or, given `undoes`, the one that undoes the task for that type. */
  taskFor(type: string, undoes: string | null): Declared<'task'> | undefined {
    const reaction = this.reactions.get(type);
    return undoes === null ? reaction?.task : reaction?.undoTasks.find((one) => one.undoes === undoes)?.task;
  }

  private add(declared: Declared): void {
    switch (declared.kind) {
      case 'step': {
        const reaction = this.reactionTo(declared.on);
        this.assertOnly(`steps for ${declared.on.type}`, reaction.step, declared);
        reaction.step = declared;
        break;
      }
      case 'join': {
        const name = stepNameOf(declared.onAll);
        this.assertOnly(`joins of ${name}`, this.joins.get(name)?.step, declared);
        const join = { step: declared, name, saga: this.follow(this.sagaOf(declared)) };
        this.joins.set(name, join);
        for (const event of declared.onAll) this.reactionTo(event).joins.push(join);
        break;
      }
      case 'task': {
        if (declared.undoes) break;
        const reaction = this.reactionTo(declared.on);
        this.assertOnly(`tasks for ${declared.on.type}`, reaction.task, declared);
        reaction.task = declared;
        break;
      }
      case 'subscription':
        this.assertOnly(`subscriptions named ${declared.name}`, this.subscriptions.get(declared.name), declared);
        this.subscriptions.set(declared.name, declared);
        break;
      case 'action':
        this.actions.push(declared);
        if (declared.operator) {
          this.assertOnly('actions of one name for operators', this.operatorActions.get(declared.handler), declared);
          this.operatorActions.set(declared.handler, declared);
        }
        for (const saga of declared.awaits ?? []) {
          this.follow(saga);
          for (const ending of saga.endsWith) addOnce(this.reactionTo(ending).outcomeOf, saga.name);
        }
        break;
      case 'compensation':
        break;
    }
  }

  private addCompensation(compensation: Declared<'compensation'>): void {
    const { handler, on } = compensation;
    const undoes = stepNameOf(compensation.undoes);
    const undone = this.joins.get(undoes) ?? this.reactions.get(undoes);
    if (!undone?.step) {
      const hint = this.reactions.get(undoes)?.task ? ' To undo its task, use @Task with "undoes".' : '';
      throw new Error(`${handler} undoes the step for ${undoes}, and ${this.service} has no such step.${hint}`);
    }
    const saga = this.sagaOf(compensation);
    undone.markedIn = this.undoIn(saga, undoes, undone.step, undone.markedIn);

    const { compensations } = this.reactionTo(on);
    const twin = compensations.find((other) => stepNameOf(other.compensation.undoes) === undoes);
    this.assertOnly(`compensations that undo ${undoes} on ${on.type}`, twin?.compensation, compensation);
    compensations.push({ compensation, saga: saga.name });
    this.follow(saga);
  }

  private addUndoTask(task: Declared<'task'>, undoes: string): void {
    const { handler, on } = task;
    const undone = this.reactions.get(undoes);
    if (!undone?.task) {
      const hint = undone?.step ? ' To undo its step, use @Compensation.' : '';
      throw new Error(`${handler} undoes the task for ${undoes}, and ${this.service} has no such task.${hint}`);
    }
    const saga = this.sagaOf(task);
    undone.taskUndoneIn = this.undoIn(saga, taskNameOf(undoes), undone.task, undone.taskUndoneIn);
    this.assertOnly(`tasks that undo ${undoes} on ${on.type}`, this.taskFor(on.type, undoes), task);
    this.reactionTo(on).undoTasks.push({ task, undoes, saga: this.follow(saga) });
  }

  /** Notes that a step or task can be undone in a saga, and gives that saga's name. */
  private undoIn({ name: saga }: SagaDefinition, name: string, { handler }: Declared, earlier = saga): string {
    if (earlier !== saga) throw new Error(`${handler} is undone in two sagas, ${earlier} and ${saga}. Keep one.`);
    this.compensatedBySaga.set(saga, [...this.compensatedIn(saga), name]);
    return saga;
  }

  private sagaOf({ handler, saga }: Declared<'compensation' | 'join' | 'task'>): SagaDefinition {
    const found = saga ?? (this.sagas.length === 1 ? this.sagas[0] : undefined);
    if (found) return found;
    throw new Error(
      `${handler} needs to know its saga, to tell when it is over. ` +
        `List the saga in QuadrilleModule's "sagas" or, if there are several, in the decorator's "saga".`,
    );
  }

  /** Has the service read a saga's endings, to know when it may forget. Gives the saga's name. */
  private follow({ name, endsWith }: SagaDefinition): string {
    for (const ending of endsWith) addOnce(this.reactionTo(ending).ends, name);
    return name;
  }

  private checkOutputs(declared: Declared): void {
    if (declared.kind === 'subscription') return;
    for (const { type, topic } of emitsOf(declared)) {
      if (topic !== undefined) continue;
      throw new Error(`${declared.handler} emits ${type}, which has no topic. Give it one, or list it in "schedules".`);
    }
    for (const { type } of declared.schedules ?? []) {
      const reaction = this.reactions.get(type);
      if (reaction && isHandled(reaction)) continue;
      throw new Error(`${declared.handler} schedules ${type}, and ${this.service} has no step or task for it.`);
    }
  }

  private reactionTo(event: EventDefinition): Reaction {
    const reaction = this.reactions.get(event.type) ?? {
      event,
      compensations: [],
      joins: [],
      undoTasks: [],
      ends: [],
      outcomeOf: [],
    };
    this.reactions.set(event.type, reaction);
    return reaction;
  }

  private assertOnly(what: string, first: Declared | undefined, second: Declared): void {
    if (first) throw new Error(`${this.service} has two ${what}: ${first.handler} and ${second.handler}. Keep one.`);
  }
}

export function runsInTransaction({ step, compensations, joins, undoTasks }: Reaction): boolean {
  return step !== undefined || compensations.length + joins.length + undoTasks.length > 0;
}

function isHandled(reaction: Reaction): boolean {
  return runsInTransaction(reaction) || reaction.task !== undefined;
}

function addOnce(names: string[], name: string): void {
  if (!names.includes(name)) names.push(name);
}

/** Everything that a handler may emit, refusals included. */
export function emitsOf(declared: Declared): EventDefinition[] {
  if (declared.kind === 'subscription') return [];
  const { emits = [], fails = [], onGiveUp } = declared as Partial<Declared<'step'>>;
  return [...emits, ...fails, ...(onGiveUp ? [onGiveUp] : [])];
}

export function topicsOf(events: readonly Pick<EventDefinition, 'topic'>[]): string[] {
  return [...new Set(events.flatMap(({ topic }) => topic ?? []))];
}
