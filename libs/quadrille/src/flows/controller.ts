import { Controller, Inject, type Type } from '@nestjs/common';
import { Participant } from '../engine/participant.js';
import type { EventDefinition } from '../model/events/event.js';
import { Action, Step } from '../nest/decorators.js';
import type { Flow, Timer } from './flow.js';
import { type Outputs, outputsAfter, outputsAtStart } from './outputs.js';
import { FlowRunner } from './runner.js';

/** Makes of a flow the ordinary steps that someone could have written by hand, such as `OrderingFlow.creditRefused`. */
export function controllerOf(flow: Flow): Type {
  @Controller()
  class Steps {
    readonly runner: FlowRunner;

    constructor(@Inject(Participant) { runtime }: Participant) {
      this.runner = new FlowRunner(flow, runtime);
    }
  }
  const { prototype } = Steps;
  Object.defineProperty(Steps, 'name', { value: `${flow.saga.name.split(/[._-]/).map(capitalized).join('')}Flow` });
  // The service then reads the saga's endings. So it can tell a caller of them, and knows when to forget a flow.
  Action({ awaits: [flow.saga] })(prototype, 'outcome', {});

  function addStep(
    name: string,
    events: readonly EventDefinition[],
    outputs: Outputs,
    run: (runner: FlowRunner, data: unknown) => Promise<void>,
  ): void {
    const descriptor: PropertyDescriptor = {
      configurable: true,
      writable: true,
      value(this: Steps, data: unknown): Promise<void> {
        return run(this.runner, data);
      },
    };
    Object.defineProperty(descriptor.value, 'name', { value: name });
    Object.defineProperty(prototype, name, descriptor);
    for (const on of events) Step({ on, ...outputs })(prototype, name, descriptor);
    Object.defineProperty(prototype, name, descriptor);
  }

  addStep('start', [flow.saga.startsWith], outputsAtStart(flow), (runner) => runner.start());
  for (const stage of flow.groups.flat()) {
    const replies = { done: stage.done, refused: stage.refused, undone: stage.undo?.done ?? [] };
    for (const answer of ['done', 'refused', 'undone'] as const) {
      addStep(stage.name + capitalized(answer), replies[answer], outputsAfter(flow, stage, answer), (runner) =>
        runner.answer(stage, answer),
      );
    }
    addStep(`${stage.name}Overdue`, [stage.timer], outputsAfter(flow, stage, 'overdue'), (runner, timer) =>
      (timer as Timer).resume ? runner.resume() : runner.answer(stage, 'overdue'),
    );
  }
  return Steps;
}

function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}
