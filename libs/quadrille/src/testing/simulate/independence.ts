import type { Transition } from '../kit/machine.js';
import { type Effect, familyOf, isBound, type Move } from '../kit/move.js';
import type { StoredJob } from '../kit/parts/part.js';
import { type Delivery, isDead, jobsIn, type State } from '../kit/state.js';
import type { StateSpace } from './state-space.js';

/** What the moves of one family have been seen to do. */
interface Family {
  readonly index: number;
  /** Parts, the ends of streams, and the lists that `scene.events` gives. */
  readonly uses: Set<string>;
  /** The families of the work that they have left behind. */
  readonly leadsTo: Set<Family>;
}

/** Some of the families that have work waiting in a state. */
interface Group {
  readonly inside: ReadonlySet<Family>;
  readonly outside: readonly Family[];
}

/** Every move reads the clock, so one that moves it has something in common with all. */
const CLOCK = '(clock)';

/**
 * Partial-order reduction, by stubborn sets.
 *
 * Take some of the work that waits in a state, such that none of the rest, nor anything that the rest can lead to, uses
 * what it uses. A schedule that begins with the rest must come to this work in the end, and would end the same had it
 * come to it first. So only this work has to be tried in that state, and no ending is lost.
 *
 * What a move uses and leads to is learned by making it, since actions declare neither. A decision may thus rest on too
 * little, and each is checked again whenever more is learned. A search counts only if all of its decisions still stand
 * at its end. That is enough: the first move of any schedule that does something unforeseen follows foreseen ones
 * only, so the search has made it too, in an order that it cannot tell apart.
 */
export class Independence {
  /** Set when a decision since `forgetDecisions` has turned out to be wrong. */
  hasErred = false;
  private readonly families = new Map<string, Family>();
  private readonly clock = this.familyOf(CLOCK);
  private readonly studied = new Set<Effect | string>();
  private readonly deliveries = new WeakMap<Delivery, Family>();
  private readonly decisions = new Set<Group>();
  /** By the families that have work waiting. A new one is made whenever something is learned. */
  private groups = new Map<string, Group[]>();
  private futures = new Map<Family, Set<string>>();

  constructor(private readonly space: StateSpace) {
    this.clock.uses.add(CLOCK);
  }

  forgetDecisions(): void {
    this.decisions.clear();
    this.hasErred = false;
  }

  /** The fewest moves that have to be tried in a state. `isUseful` tells whether a move changes anything. */
  async select(
    state: State,
    moves: readonly Move[],
    isUseful: (move: Move) => Promise<boolean>,
  ): Promise<readonly Move[]> {
    const own = moves.map((move) => this.ofMove(state, move));
    const waiting = new Set(own);
    if (waiting.has(this.clock) && !this.holdsDeadlines) return moves;
    for (const [, family] of this.waitingIn(state)) waiting.add(family);
    // Such a deadline passes only when no other move is useful.
    if (this.holdsDeadlines) waiting.delete(this.clock);
    if (waiting.has(this.clock)) return moves;

    const known = this.groups;
    const candidates = this.groupsOf([...waiting])
      .map((group) => ({ group, moves: moves.filter((_, at) => group.inside.has(own[at]!)) }))
      .sort((a, b) => a.moves.length - b.moves.length);
    for (const { group, moves: some } of candidates) {
      let anyUseful = false;
      for (const move of some) if ((await isUseful(move)) && isBound(move)) anyUseful = true;
      if (this.groups !== known) return this.select(state, moves, isUseful);
      if (!anyUseful) continue;
      this.decisions.add(group);
      return some;
    }
    return moves;
  }

  learn({ from, move, effect, to }: Transition): void {
    const lesson = move.run ? effect : move.name;
    if (this.studied.has(lesson)) return;
    this.studied.add(lesson);
    const before = new Set(this.waitingIn(from, true).map(([work]) => work));
    const leadsTo = this.waitingIn(to, true).flatMap(([work, family]) => (before.has(work) ? [] : family));
    const uses = [
      ...effect.snapshots.map(([part]) => `part ${part.name}`),
      ...(move.service ? [`part ${move.service.database.name}`] : []),
      ...to.pending.flatMap((one) => (before.has(one) ? [] : `stream ${one.reader.name} ${one.event.message.topic}`)),
      ...[...effect.readEvents, ...to.events.slice(from.events.length).map(({ type }) => type)].map(
        (type) => `events ${type}`,
      ),
    ];

    let isNews = false;
    for (const name of (move.overlaps ?? [move]).map(({ family }) => family)) {
      const family = this.familyOf(name);
      const size = family.uses.size + family.leadsTo.size;
      for (const used of [`family ${name}`, ...uses]) family.uses.add(used);
      for (const next of leadsTo) if (next !== this.clock || !this.holdsDeadlines) family.leadsTo.add(next);
      isNews ||= family.uses.size + family.leadsTo.size > size;
    }
    if (!isNews) return;
    [this.groups, this.futures] = [new Map<string, Group[]>(), new Map<Family, Set<string>>()];
    this.hasErred ||= [...this.decisions].some(({ inside, outside }) =>
      outside.some((one) => this.meddles(one, inside)),
    );
  }

  private get holdsDeadlines(): boolean {
    return this.space.setting.scenario.deadlines === 'last';
  }

  /** For each family, the smallest group that has it, unless that is all of them. */
  private groupsOf(waiting: Family[]): Group[] {
    const signature = waiting
      .map(({ index }) => index)
      .sort((a, b) => a - b)
      .join();
    let groups = this.groups.get(signature);
    if (groups) return groups;
    groups = waiting
      .toSorted((a, b) => a.index - b.index)
      .map((first) => {
        const inside = new Set([first]);
        const next = (): Family | undefined => waiting.find((one) => !inside.has(one) && this.meddles(one, inside));
        for (let family = next(); family; family = next()) inside.add(family);
        return { inside, outside: waiting.filter((one) => !inside.has(one)) };
      })
      .filter(
        ({ inside, outside }, at, all) =>
          outside.length > 0 &&
          !all
            .slice(0, at)
            .some((other) => other.inside.size === inside.size && [...inside].every((one) => other.inside.has(one))),
      );
    this.groups.set(signature, groups);
    return groups;
  }

  /** Whether a family, or anything that it leads to, uses what the others use. */
  private meddles(family: Family, others: ReadonlySet<Family>): boolean {
    let future = this.futures.get(family);
    if (!future) {
      const reached = new Set([family]);
      for (const { leadsTo } of reached) for (const next of leadsTo) reached.add(next);
      this.futures.set(family, (future = new Set([...reached].flatMap(({ uses }) => [...uses]))));
    }
    return future.has(CLOCK) || [...others].some(({ uses }) => [...uses].some((used) => future.has(used)));
  }

  /** All the work that waits, offered or not, each piece with something that tells it from the others. */
  private waitingIn(state: State, withOffered = false): [work: unknown, family: Family][] {
    const ofJob = (service: string, { type, dueAt }: StoredJob): Family =>
      dueAt > state.now ? this.clock : this.familyOf(familyOf(service, type));
    const work: [unknown, Family][] = [];
    for (const one of state.pending) work.push([one, this.ofDelivery(one)]);
    for (const event of state.unpublished) work.push([event, this.familyOf(familyOf('relay', event.type))]);
    for (const { service, job } of jobsIn(state)) {
      if (!isDead(job)) work.push([`${job.name} ${job.dueAt > state.now}`, ofJob(service.name, job)]);
    }
    if (!withOffered && this.space.setting.updates.length === 0) return work;
    for (const move of this.space.scripted(state)) work.push([move.name, this.ofMove(state, move)]);
    return work;
  }

  private ofDelivery(delivery: Delivery): Family {
    let family = this.deliveries.get(delivery);
    if (!family)
      this.deliveries.set(delivery, (family = this.familyOf(familyOf(delivery.reader.service, delivery.event.type))));
    return family;
  }

  private ofMove({ now }: State, { at = now, family }: Move): Family {
    return at > now ? this.clock : this.familyOf(family);
  }

  private familyOf(name: string): Family {
    let family = this.families.get(name);
    if (!family) this.families.set(name, (family = { index: this.families.size, uses: new Set(), leadsTo: new Set() }));
    return family;
  }
}
