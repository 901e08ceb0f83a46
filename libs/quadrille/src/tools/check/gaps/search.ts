// A missing handler leaves a gap: the events before it lead nowhere, and those after it are never sent. Every rule that
// follows paths then goes wrong. So each gap is bridged with the guess that leaves the least unexplained, and the rules
// run on the result. What they still find is another mistake.
import type { Choreography, HandlerNode } from '../../manifest/choreography.js';
import { Graph, unique } from '../../manifest/graph.js';
import { at, type Finding } from '../finding.js';
import { isDeadEnd, pathFindings } from '../paths.js';
import { type Bridge, SUPPOSED, withBridges } from './bridge.js';
import { Guesses } from './guesses.js';
import { type Unsent, unsentEvents } from './unsent.js';

/** Guesses times handlers. Past this, the remaining gaps are reported with no guess at how they belong together. */
const MAX_WORK = 50_000;

/** A likely guess is worth a few findings, because a gap that is closed brings the mistakes behind it to light. */
const COST = { finding: 1, likely: -4, leadsNowhere: 100 };

export interface Gaps {
  readonly unsent: readonly Unsent[];
  readonly bridges: readonly Bridge[];
  /** What the rules said of the dead ends and unplaced actions, before those were bridged. */
  readonly symptoms: readonly Finding[];
  readonly bridged: Choreography;
  /** What the rules find in `bridged`. */
  readonly remaining: readonly Finding[];
}

interface Trial {
  readonly bridges: readonly Bridge[];
  readonly choreography: Choreography;
  readonly findings: readonly Finding[];
}

export function bridgeGaps(choreography: Choreography): Gaps {
  return new Search(choreography).run();
}

class Search {
  private readonly guesses: Guesses;
  private readonly unsent: readonly Unsent[];
  private readonly symptoms: Finding[] = [];
  private best: Trial;
  private work = 0;

  constructor(private readonly real: Choreography) {
    const graph = new Graph(real);
    this.guesses = new Guesses(real, graph);
    this.unsent = unsentEvents(real, graph);
    this.best = this.attempt(this.unsent.map(({ id, owner }) => ({ to: id, owner })));
  }

  run(): Gaps {
    // Placing one event can bring to light the dead end that another belongs to, so this goes round again.
    for (let placed = -1; placed < (placed = this.best.bridges.filter(({ from }) => from).length);) {
      for (const event of this.guesses.inTurn(this.unsent)) this.placeUnsent(event);
    }
    for (const finding of this.best.findings.filter(({ rule }) => rule === 'unplaced-action'))
      this.placeAction(finding);
    for (let next; (next = this.deadEnds()[0]);) this.continueFrom(next);

    const { bridges, choreography, findings } = this.best;
    const remaining = findings.filter((one) => !this.isKnown(one) && one.handler !== SUPPOSED);
    return { unsent: this.unsent, bridges, symptoms: this.symptoms, bridged: choreography, remaining };
  }

  private placeUnsent(event: Unsent): void {
    const { id: to, owner } = event;
    const { bridges, choreography, findings } = this.best;
    const others = bridges.filter((one) => one.to !== to);
    if (bridges.some((one) => one.to === to && (one.from ?? one.action))) return;
    if (this.real.sagas.some(({ startsWith }) => startsWith === to)) {
      return void this.choose(
        others,
        [],
        this.unplaced(findings).map((action) => ({ action, to, owner })),
      );
    }
    const deadEnds = this.deadEnds();
    const loose = this.guesses.looseEnds(choreography);
    const stops = [...loose, ...deadEnds.map(({ event }) => event!), ...this.guesses.hopelessEnds(choreography)];
    // One handler may be missing that sends several events. That is less likely if a whole service is missing,
    // or if the other event leads only to the next gap.
    const shared = others
      .filter((one) => this.mayHaveOneSender(one.to, to) && this.guesses.mayShare(one, to))
      .map(({ from }) => from!);
    const own = stops.filter((from) => this.guesses.mayLead(from, to));
    const isInChain = others.some((one) => shared.includes(one.from!) && !this.guesses.reachesEnding(one.to!));
    const likely = event.isTopicIdle || isInChain ? [...own, ...shared] : [...shared, ...own];
    const after = (ids: readonly string[]): Bridge[] => unique(ids).map((from) => ({ from, to, owner }));
    const chosen = this.choose(others, after(likely));
    if (!chosen) return void this.choose(others, after(this.guesses.placesOf(to, choreography)));
    this.symptoms.push(...deadEnds.filter(({ event }) => event === chosen.from));
    if (loose.includes(chosen.from!)) {
      const saga = this.best.choreography.sagas.find(({ events }) => events.includes(chosen.from!));
      const sender = this.real.handlers.find(({ outputs }) => outputs.includes(chosen.from!));
      if (saga)
        this.symptoms.push({
          rule: 'unhandled',
          ...at(sender),
          saga: saga.name,
          event: chosen.from,
          problem: '',
          mend: '',
        });
    }
  }

  private placeAction(finding: Finding): void {
    const [action] = this.unplaced([finding]);
    if (!action) return;
    const deadEnds = this.deadEnds().filter(({ event }) => !this.guesses.isRefusal(event!));
    const saga = this.best.choreography.sagas.find(({ name }) => name === finding.saga)!;
    const after = (ids: readonly string[]): Bridge[] => ids.map((from) => ({ action, from, owner: action.service }));
    this.symptoms.push(finding);
    const stops = deadEnds.map(({ event }) => event!);
    const chosen = this.choose(this.best.bridges, after(stops), after(this.guesses.cuesOf(action, saga)));
    this.symptoms.push(...deadEnds.filter(({ event }) => event === chosen?.from));
  }

  /** A dead end that is left may be one more event of a missing join, or lack its way to an ending. */
  private continueFrom(finding: Finding): void {
    const { bridges, choreography } = this.best;
    const from = finding.event!;
    const saga = choreography.sagas.find(({ name }) => name === finding.saga)!;
    const graph = new Graph(choreography);
    const endings = saga.endsWith.map((to) => ({ from, to, owner: graph.sendersOf(to)[0]!.service }));
    const stopsAlike = (id?: string): boolean =>
      this.symptoms.some(({ rule, event }) => rule === finding.rule && event === id);
    this.symptoms.push(finding);
    const joins = bridges
      .filter(({ to }) => this.unsent.some(({ id }) => id === to))
      .filter((one) => stopsAlike(one.from) && this.guesses.areSideBySide(from, one));
    const likely = this.guesses.isRefusal(from)
      ? endings.filter(({ to }) => this.guesses.isBadEnding(to, saga))
      : joins.map((one) => ({ ...one, from }));
    this.choose(bridges, likely, endings);
  }

  /** Takes the guess that does best, if that is better than making none. Earlier ones win a tie. */
  private choose(
    settled: readonly Bridge[],
    likely: readonly Bridge[],
    possible: readonly Bridge[] = [],
  ): Bridge | undefined {
    let [chosen, least] = [undefined as Bridge | undefined, this.costOf(this.best)];
    for (const guess of [...likely, ...possible]) {
      if (this.work > MAX_WORK) break;
      const trial = this.attempt([...settled, guess]);
      const goesOn =
        trial.choreography.sagas.some(({ events }) => events.includes(guess.from!)) &&
        !trial.findings.some((one) => isDeadEnd(one) && one.event === guess.from);
      const cost = this.costOf(trial) + (likely.includes(guess) && goesOn ? COST.likely : 0);
      if (cost < least) [chosen, least, this.best] = [guess, cost, trial];
    }
    return chosen;
  }

  private attempt(bridges: readonly Bridge[]): Trial {
    const choreography = bridges.length === 0 ? this.real : withBridges(this.real, bridges);
    this.work += choreography.handlers.length;
    return { bridges, choreography, findings: pathFindings(choreography) };
  }

  /** A dead end that a guess brings to light says nothing against the guess, unless it is the guess's own event. */
  private costOf({ findings }: Trial): number {
    const costs = findings.map((one) => {
      if (one.rule === 'cycle' || one.handler === SUPPOSED) return COST.leadsNowhere;
      return isDeadEnd(one) || this.isKnown(one) ? 0 : COST.finding;
    });
    return costs.reduce((sum, cost) => sum + cost, 0);
  }

  /** No manifest defines an event that actions only follow, so nothing tells whose it is. */
  private mayHaveOneSender(...ids: (string | undefined)[]): boolean {
    const events = this.unsent.filter(({ id }) => ids.includes(id));
    const isAnyones = ({ readers, owner, id }: Unsent): boolean =>
      owner === `(${id})` && readers.length > 0 && readers.every(({ kind }) => kind === 'action');
    return events[0]?.owner === events[1]?.owner || events.some(isAnyones);
  }

  private deadEnds(): Finding[] {
    return this.best.findings.filter((one) => isDeadEnd(one) && !this.isKnown(one));
  }

  private isKnown(finding: Finding): boolean {
    const { rule, service, handler, event } = finding;
    return this.symptoms.some((one) =>
      isDeadEnd(one)
        ? isDeadEnd(finding) && one.event === event
        : one.rule === rule && one.service === service && one.handler === handler,
    );
  }

  private unplaced(findings: readonly Finding[]): HandlerNode[] {
    const found = findings.filter(({ rule }) => rule === 'unplaced-action');
    return this.real.handlers.filter(
      ({ service, name, follows }) =>
        follows.length === 0 && found.some((one) => one.service === service && one.handler === name),
    );
  }
}
