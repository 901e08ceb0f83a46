import type { Choreography, HandlerNode, SagaNode, Wait } from '../../manifest/choreography.js';
import { expected, Graph, type Passable } from '../../manifest/graph.js';
import { openingOf } from '../../manifest/sagas.js';
import type { Bridge } from './bridge.js';
import type { Unsent } from './unsent.js';

/** Which bridges are worth trying, going by what is declared. Events are named by their ids. */
export class Guesses {
  private readonly endings: readonly string[];
  private readonly waits: readonly Wait[];
  private readonly deadlines: ReadonlySet<string | undefined>;

  constructor(
    private readonly real: Choreography,
    private readonly graph: Graph,
  ) {
    this.endings = real.sagas.flatMap(({ endsWith }) => endsWith);
    this.waits = real.handlers.flatMap(({ waits }) => waits);
    this.deadlines = new Set(this.waits.map(({ deadline }) => deadline));
  }

  /**
   * The order in which events choose their places. One that leads only to another gap comes first, or the event after
   * that gap would take its place. Then those with the most to follow. Deadlines carry no saga on, and come last.
   */
  inTurn(unsent: readonly Unsent[]): Unsent[] {
    const keys = new Map(this.real.manifests.flatMap(({ events }) => events.map(({ type, key }) => [type, key])));
    const mayBeOfSaga = (id: string): boolean =>
      this.real.sagas.some(
        ({ startsWith }) => !keys.get(id) || !keys.get(startsWith) || keys.get(id) === keys.get(startsWith),
      );
    const reach = ({ id }: Unsent): number => {
      const later = this.graph.from([id]);
      if (this.deadlines.has(id)) return -1;
      if (this.reachesEnding(id)) return later.size;
      const stops = [...later].some((next) => this.isOrdinary(next) && this.graph.handlersOf(next).length === 0);
      return stops && mayBeOfSaga(id) ? this.real.events.length + 1 : 0;
    };
    return unsent
      .map((event) => ({ event, reach: reach(event) }))
      .sort((a, b) => b.reach - a.reach)
      .map(({ event }) => event);
  }

  /** Whether the handler that a bridge stands for could send this event too. */
  mayShare({ from, to }: Bridge, event: string): boolean {
    if (from === undefined) return false;
    if (!this.deadlines.has(event)) return this.mayLead(from, event);
    return this.waits.some(({ after, deadline }) => deadline === event && (after === from || after === to));
  }

  mayLead(from: string, to: string): boolean {
    const later = this.graph.from([to], expected);
    if (later.has(from) || this.deadlines.has(to)) return false;
    if (!this.isRefusal(from)) return true;
    // What follows a refusal is the way to a bad ending, and not the rest of the saga.
    const undoers = this.real.handlers.filter(({ undoes }) => undoes !== undefined);
    return (
      this.endings.filter((ending) => later.has(ending)).length === 1 &&
      (undoers.length === 0 || undoers.some(({ triggers }) => triggers.some((id) => later.has(id))))
    );
  }

  /** Where an event is needed though no saga stops there: at a wait whose deadline it sets, at the start, or by a join. */
  placesOf(event: string, { sagas, handlers }: Choreography): string[] {
    const sets = new Set([event, ...this.graph.handlersOf(event).flatMap(({ outputs }) => outputs)]);
    const later = this.graph.from([event]);
    const cues = this.waits
      .filter(({ after, deadline }) => sets.has(deadline!) && !later.has(after))
      .map(({ after }) => after);
    const isTimer = this.graph.event(event).scheduledIn !== undefined;
    const needIt = sagas.filter(
      (saga) =>
        cues.some((id) => saga.events.includes(id)) ||
        (isTimer && !this.graph.sendersOf(saga.startsWith)[0] && saga.endsWith.some((id) => later.has(id))) ||
        handlers.some(
          ({ id, join, triggers }) =>
            join && saga.handlers.includes(id) && triggers.some((one) => later.has(one) && !saga.events.includes(one)),
        ),
    );
    return [...needIt.map(({ startsWith }) => startsWith), ...cues];
  }

  /** Latest first, since all that comes before an action may have to be undone when that fails. */
  cuesOf({ outputs }: HandlerNode, { events }: SagaNode): string[] {
    const later = this.graph.from(outputs);
    return events.filter((id) => !later.has(id) && this.isOrdinary(id)).reverse();
  }

  /** Where the other branches of a starting action stop. With a gap in it, a branch does not seem to be of the saga. */
  looseEnds(bridged: Choreography): string[] {
    const graph = new Graph(bridged);
    return bridged.sagas.flatMap(({ starters, events }) => {
      const branches = graph.from(graph.handlersNamed(starters).flatMap(({ emits }) => emits));
      return [...branches].filter((id) => !events.includes(id) && !graph.handlersOf(id)[0] && this.isOrdinary(id));
    });
  }

  /** Where a saga stops going well, if it cannot go well to the end. No rule reports that, since failing does end it. */
  hopelessEnds(bridged: Choreography): string[] {
    const graph = new Graph(bridged);
    return bridged.sagas.flatMap((saga) => {
      const goesWell: Passable = (handler, from, to) =>
        expected(handler, from, to) && !this.isRefusal(to) && !saga.deadlines.includes(to) && !this.isUndoneOn(to);
      const course = graph.from(
        openingOf(saga, graph).filter((id) => this.isOrdinary(id)),
        goesWell,
      );
      const isLast = (id: string): boolean =>
        ![...graph.from([id], goesWell)].slice(1).some((next) => this.isOrdinary(next));
      if (saga.endsWith.some((ending) => course.has(ending))) return [];
      return [...course].filter((id) => this.isOrdinary(id) && isLast(id));
    });
  }

  /** Whether a join could be waiting for this event and for the one at which a bridge begins. */
  areSideBySide(event: string, { from, to }: Bridge): boolean {
    const [before, beforeOther] = [this.graph.to([event]), this.graph.to([from!])];
    return !before.has(to!) && !this.isRefusal(from!) && [...before].some((id) => beforeOther.has(id));
  }

  isBadEnding(ending: string, { endsWith, failures }: SagaNode): boolean {
    const isBad = (id: string): boolean => failures.includes(id) || this.isUndoneOn(id);
    return isBad(ending) || !endsWith.some(isBad);
  }

  reachesEnding(event: string): boolean {
    const later = this.graph.from([event]);
    return this.endings.some((ending) => later.has(ending));
  }

  isRefusal(event: string): boolean {
    return this.graph.sendersOf(event).some(({ fails }) => fails.includes(event));
  }

  private isUndoneOn(event: string): boolean {
    return this.graph.handlersOf(event).some(({ undoes }) => undoes !== undefined);
  }

  private isOrdinary(event: string): boolean {
    const { notice, scheduledIn } = this.graph.event(event);
    return !notice && scheduledIn === undefined && !this.endings.includes(event) && !this.isRefusal(event);
  }
}
