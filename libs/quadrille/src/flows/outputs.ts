import type { EventDefinition } from '../model/events/event.js';
import type { Flow, Stage } from './flow.js';
import type { Answer } from './progress.js';

/** What a step of a flow declares. The tools draw and check the flow from these alone. */
export interface Outputs {
  readonly emits: EventDefinition[];
  readonly fails: EventDefinition[];
  readonly schedules: EventDefinition[];
}

export function outputsAtStart(flow: Flow): Outputs {
  return forwardFrom(flow, 0);
}

/** All that `proceed` can send after an answer, in a flow that began with today's list. */
export function outputsAfter(flow: Flow, stage: Stage, answer: Answer): Outputs {
  const at = flow.groups.findIndex((group) => group.includes(stage));
  if (answer === 'done') return forwardFrom(flow, at + 1);

  const beside = flow.groups[at]!.filter((one) => answer === 'overdue' || (answer === 'refused' && one !== stage));
  const emits = undoingsOf(beside);
  for (const group of flow.groups.slice(0, at).toReversed()) {
    emits.push(...undoingsOf(group));
    if (group.some((one) => one.undo && isCertain(one))) return { emits, fails: [], schedules: [] };
  }
  return { emits, fails: [flow.failed.send], schedules: [] };
}

function forwardFrom({ groups, completed }: Flow, from: number): Outputs {
  const stop = groups.findIndex((group, at) => at >= from && group.some(isCertain));
  const stages = groups.slice(from, stop < 0 ? undefined : stop + 1).flat();
  return {
    emits: [...stages.map(({ send }) => send), ...(stop < 0 ? [completed.send] : [])],
    fails: [],
    schedules: stages.map(({ timer }) => timer),
  };
}

function undoingsOf(stages: readonly Stage[]): EventDefinition[] {
  return stages.flatMap(({ undo }) => undo?.send ?? []);
}

function isCertain(stage: Stage): boolean {
  return stage.when === undefined && !stage.retired;
}
