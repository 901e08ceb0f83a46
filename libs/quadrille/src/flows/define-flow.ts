import type { Type } from '@nestjs/common';
import type { Data, DataInput, EventDefinition } from '../model/events/event.js';
import type { SagaDefinition } from '../model/events/saga.js';
import { checkedFlow, checkedStage } from './checks.js';
import { controllerOf } from './controller.js';
import type { Stage } from './flow.js';

/** What is known at a point of a flow. */
interface FlowFacts<Input, Replies> {
  /** The data of the event that started the saga. */
  readonly input: Input;
  /** By stage, the data of the reply that said it was done. */
  readonly replies: Replies;
}

/** An event to send. `data` may be left out if the flow's input has all that the event needs. */
type Send<Event extends EventDefinition, Input, Facts> = {
  readonly send: Event;
  readonly data?: (facts: Facts) => DataInput<NoInfer<Event>>;
} & (Input extends DataInput<NoInfer<Event>> ? unknown : { readonly data: unknown });

type Replies = EventDefinition | readonly EventDefinition[];

type DataOf<Events extends Replies> = Events extends readonly (infer Event)[]
  ? DataOf<Event & EventDefinition>
  : Events extends EventDefinition
    ? Data<Events>
    : never;

type Always = { readonly when?: undefined; readonly retired?: false };

interface Sometimes<Facts> {
  /** The stage is skipped unless this is true when its turn comes. */
  readonly when?: (facts: Facts) => boolean;
  /** New flows leave the stage out. Those that began with it still run it. */
  readonly retired?: boolean;
}

type StageOptions<
  Input,
  Earlier,
  Command extends EventDefinition,
  Done extends Replies,
  Refused extends Replies,
  Undo extends EventDefinition,
> = Send<Command, Input, FlowFacts<Input, Earlier>> & {
  readonly done: Done;
  /** The replies that say it changed nothing. */
  readonly refused?: Refused;
  /** Milliseconds after which the flow fails, if no reply has come. */
  readonly deadline: number;
  /** It is also sent when no reply has come, so it has only the replies of earlier stages. */
  readonly undo: (Send<Undo, Input, FlowFacts<Input, Earlier>> & { readonly done: Replies }) | 'none';
};

/** `refusal` is the data of the reply, or undefined if the deadline passed. */
type Failure<Name, Refused extends Replies> = { readonly stage: Name; readonly refusal: DataOf<Refused> | undefined };

/** Adds a stage that is given the replies of `Earlier`, to a group that has those of `Beside`. */
interface AddStage<Input, Earlier, Beside, Failures> {
  <
    Name extends string,
    Command extends EventDefinition,
    const Done extends Replies,
    const Refused extends Replies = never,
    Undo extends EventDefinition = EventDefinition,
  >(
    name: Name,
    options: StageOptions<Input, Earlier, Command, Done, Refused, Undo> & Always,
  ): FlowBuilder<Input, Earlier, Beside & Record<Name, DataOf<Done>>, Failures | Failure<Name, Refused>>;
  <
    Name extends string,
    Command extends EventDefinition,
    const Done extends Replies,
    const Refused extends Replies = never,
    Undo extends EventDefinition = EventDefinition,
  >(
    name: Name,
    options: StageOptions<Input, Earlier, Command, Done, Refused, Undo> & Sometimes<FlowFacts<Input, Earlier>>,
  ): FlowBuilder<Input, Earlier, Beside & Partial<Record<Name, DataOf<Done>>>, Failures | Failure<Name, Refused>>;
}

/** A flow that is being written. `Last` has the replies of its last stages, and `Earlier` of all before them. */
interface FlowBuilder<Input, Earlier, Last, Failures> {
  /** Adds a stage that begins once all before it are done. */
  readonly stage: AddStage<Input, Earlier & Last, unknown, Failures>;
  /** Adds a stage that begins together with the one before it. */
  readonly alongside: AddStage<Input, Earlier, Last, Failures>;
  /** Names the saga's two endings, and gives the flow's steps as a class to list in a module's `controllers`. */
  end<Completed extends EventDefinition, Failed extends EventDefinition>(endings: {
    readonly completed: Send<Completed, Input, FlowFacts<Input, Earlier & Last>>;
    readonly failed: Send<Failed, Input, FlowFacts<Input, Partial<Earlier & Last>> & { readonly failure: Failures }>;
  }): Type;
}

/** Writes a saga as a list of stages, which one service runs. It begins when the saga's first event is published. */
export function defineFlow<Start extends EventDefinition>(
  saga: SagaDefinition<Start>,
): Pick<FlowBuilder<Data<Start>, unknown, unknown, never>, 'stage'> {
  if (!Array.isArray(saga?.endsWith)) throw new TypeError('defineFlow takes a saga from defineSaga.');
  const builderOf = (groups: readonly Stage[][]): object => ({
    stage: (name: string, options: object) => builderOf([...groups, [checkedStage(saga, name, options)]]),
    alongside: (name: string, options: object) =>
      builderOf([...groups.slice(0, -1), [...(groups.at(-1) ?? []), checkedStage(saga, name, options)]]),
    end: (endings: object) => controllerOf(checkedFlow(saga, groups, endings)),
  });
  return builderOf([]) as FlowBuilder<Data<Start>, unknown, unknown, never>;
}
