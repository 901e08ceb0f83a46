import type { Choreography, EventNode, HandlerNode } from './choreography.js';

/** Says whether a walk may go from one event, through a handler, to another. */
export type Passable = (handler: HandlerNode, from: string, to: string) => boolean;

/** What happens with no help from outside. */
export const automatic: Passable = ({ kind }) => kind !== 'action';

/** What a saga can count on: all that is automatic, and the actions that it waits for. */
export const expected: Passable = ({ kind, waits }, from) =>
  kind !== 'action' || waits.some(({ after }) => after === from);

/** An action that operators may call at any time. It is a repair, and no part of a saga's course. */
export function isRepair({ operator, follows }: HandlerNode): boolean {
  return operator !== undefined && follows.length === 0;
}

/** Indexes a choreography for walking. Subscriptions only watch, so no walk meets one. */
export class Graph {
  private readonly events: ReadonlyMap<string, EventNode>;
  private readonly handlers: ReadonlyMap<string, HandlerNode>;
  private readonly byTrigger = new Map<string, HandlerNode[]>();
  private readonly byOutput = new Map<string, HandlerNode[]>();

  constructor({ events, handlers }: Pick<Choreography, 'events' | 'handlers'>) {
    this.events = new Map(events.map((event) => [event.id, event]));
    this.handlers = new Map(handlers.map((handler) => [handler.id, handler]));
    for (const handler of handlers.filter(({ kind }) => kind !== 'subscription')) {
      for (const id of handler.triggers) append(this.byTrigger, id, handler);
      for (const id of handler.outputs) append(this.byOutput, id, handler);
    }
  }

  /** An event that no manifest defines is taken for a published one. */
  event(id: string): EventNode {
    return this.events.get(id) ?? { id, type: id, notice: false };
  }

  handlersNamed(ids: readonly string[]): HandlerNode[] {
    return ids.flatMap((id) => this.handlers.get(id) ?? []);
  }

  handlersOf(event: string): readonly HandlerNode[] {
    return this.byTrigger.get(event) ?? [];
  }

  sendersOf(event: string): readonly HandlerNode[] {
    return this.byOutput.get(event) ?? [];
  }

  /** These events and all that they can lead to, nearest first. */
  from(events: Iterable<string>, passable: Passable = () => true): Set<string> {
    const found = new Set(events);
    for (const from of found) {
      for (const handler of this.handlersOf(from)) {
        for (const to of handler.outputs) if (passable(handler, from, to)) found.add(to);
      }
    }
    return found;
  }

  /** Like `from`, but a join is passed only once all of its events are found. */
  fromAll(events: Iterable<string>, passable: Passable): Set<string> {
    for (let found = new Set(events); ;) {
      const known = found;
      found = this.from(known, (handler, ...ends) => this.canRun(handler, known) && passable(handler, ...ends));
      if (found.size === known.size) return found;
    }
  }

  /** False for a join that lacks an event. One that runs for each item may well run for some items and not others. */
  canRun({ join, on, triggers }: HandlerNode, events: ReadonlySet<string>): boolean {
    if (join === undefined || join === 'each') return true;
    return on.every((type) => triggers.some((id) => events.has(id) && this.event(id).type === type));
  }

  /** These events and all that can lead to them. */
  to(events: Iterable<string>, passable: Passable = () => true): Set<string> {
    const found = new Set(events);
    for (const to of found) {
      for (const handler of this.sendersOf(to)) {
        for (const from of handler.triggers) if (passable(handler, from, to)) found.add(from);
      }
    }
    return found;
  }
}

function append<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export function unique<Value>(values: Iterable<Value>): Value[] {
  return [...new Set(values)];
}
