import type { EventDefinition } from '../events/event.js';
import type { EventLookup } from '../events/read.js';
import type { SagaDefinition } from '../events/saga.js';
import type { QuadrilleOptions } from '../options.js';
import type { Declared } from './declarations.js';

/** All that a service does about one type of event. */
export interface Reaction {
  readonly event: EventDefinition;
  readonly compensations: { readonly compensation: Declared<'compensation'>; readonly saga: string }[];
  step?: Declared<'step'>;
  /** The saga under which the step leaves its mark, when something can undo it. */
  markedIn?: string;
  task?: Declared<'task'>;
  /** The sagas that this event ends, among those in which the service leaves marks. */
  readonly ends: string[];
}

/** A service's declarations, checked against each other and indexed by event type. */
export class HandlerRegistry implements EventLookup {
  readonly service: string;
  readonly identify: EventLookup['identify'];
  readonly reactions = new Map<string, Reaction>();
  readonly subscriptions = new Map<string, Declared<'subscription'>>();
  readonly actions: Declared<'action'>[] = [];
  private readonly compensatedBySaga = new Map<string, string[]>();

  constructor(
    { service, sagas = [], identify }: Pick<QuadrilleOptions, 'service' | 'sagas' | 'identify'>,
    readonly declarations: readonly Declared[],
  ) {
    this.service = service;
    this.identify = identify;
    for (const declared of declarations) this.add(declared);
    for (const declared of declarations) {
      if (declared.kind === 'compensation') this.addCompensation(declared, sagas);
    }
    for (const declared of declarations) this.checkOutputs(declared);
  }

  get topics(): string[] {
    return topicsOf([...this.reactions.values()].map(({ event }) => event));
  }

  /** The steps that can be undone in a saga, by their events' types. */
  compensatedIn(saga: string): readonly string[] {
    return this.compensatedBySaga.get(saga) ?? [];
  }

  definitionOf(type: string, topic: string | null): EventDefinition | undefined {
    const event = this.reactions.get(type)?.event;
    // The right to write to one topic must not be a way to forge the events of another.
    return topic === null || topic === event?.topic ? event : undefined;
  }

  private add(declared: Declared): void {
    switch (declared.kind) {
      case 'step': {
        const reaction = this.reactionTo(declared.on);
        this.assertOnly(`steps for ${declared.on.type}`, reaction.step, declared);
        reaction.step = declared;
        break;
      }
      case 'task': {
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
        break;
      case 'compensation':
        break;
    }
  }

  private addCompensation(compensation: Declared<'compensation'>, sagas: readonly SagaDefinition[]): void {
    const { handler, undoes, on } = compensation;
    const undone = this.reactions.get(undoes.type);
    if (!undone?.step) {
      throw new Error(`${handler} undoes the step for ${undoes.type}, and ${this.service} has no such step.`);
    }
    const saga = compensation.saga ?? (sagas.length === 1 ? sagas[0] : undefined);
    if (!saga) {
      throw new Error(
        `${handler} needs to know its saga, to tell when it is over. ` +
          `List the saga in QuadrilleModule's "sagas" or, if there are several, in the decorator's "saga".`,
      );
    }
    if ((undone.markedIn ??= saga.name) !== saga.name) {
      throw new Error(`${undone.step.handler} is undone in two sagas, ${undone.markedIn} and ${saga.name}. Keep one.`);
    }
    this.compensatedBySaga.set(saga.name, [...this.compensatedIn(saga.name), undoes.type]);
    const { compensations } = this.reactionTo(on);
    const twin = compensations.find((other) => other.compensation.undoes.type === undoes.type);
    this.assertOnly(`compensations that undo ${undoes.type} on ${on.type}`, twin?.compensation, compensation);
    compensations.push({ compensation, saga: saga.name });
    for (const { ends } of saga.endsWith.map((ending) => this.reactionTo(ending))) {
      if (!ends.includes(saga.name)) ends.push(saga.name);
    }
  }

  private checkOutputs(declared: Declared): void {
    if (declared.kind === 'subscription') return;
    for (const { type, topic } of emitsOf(declared)) {
      if (topic !== undefined) continue;
      throw new Error(`${declared.handler} emits ${type}, which has no topic. Give it one, or list it in "schedules".`);
    }
    for (const { type } of declared.schedules ?? []) {
      const reaction = this.reactions.get(type);
      if (reaction && (runsInTransaction(reaction) || reaction.task)) continue;
      throw new Error(`${declared.handler} schedules ${type}, and ${this.service} has no step or task for it.`);
    }
  }

  private reactionTo(event: EventDefinition): Reaction {
    const reaction = this.reactions.get(event.type) ?? { event, compensations: [], ends: [] };
    this.reactions.set(event.type, reaction);
    return reaction;
  }

  private assertOnly(what: string, first: Declared | undefined, second: Declared): void {
    if (first) throw new Error(`${this.service} has two ${what}: ${first.handler} and ${second.handler}. Keep one.`);
  }
}

export function runsInTransaction({ step, compensations }: Reaction): boolean {
  return step !== undefined || compensations.length > 0;
}

/** Everything that a handler may emit, refusals included. */
export function emitsOf(declared: Declared): EventDefinition[] {
  if (declared.kind === 'subscription') return [];
  return [...(declared.emits ?? []), ...(('fails' in declared ? declared.fails : undefined) ?? [])];
}

export function topicsOf(events: readonly Pick<EventDefinition, 'topic'>[]): string[] {
  return [...new Set(events.flatMap(({ topic }) => topic ?? []))];
}
