import { describe } from '../../util/errors.js';
import { listed } from '../../util/wording.js';
import type { Transition } from '../kit/machine.js';
import type { Effect, Move } from '../kit/move.js';
import type { Item } from '../kit/notes.js';
import type { StoredJob } from '../kit/parts/part.js';
import { isDead, jobsIn, scheduledBetween, type State } from '../kit/state.js';
import { itemOf } from '../kit/telling.js';
import { OutOfAttempts } from '../kit/watch-handler.js';
import { folded } from './fold.js';
import { namesOf, UUID } from './items.js';
import { sagasOf } from './judge.js';
import { type OverlapResult, partiesOf } from './overlaps.js';
import type { StateSpace } from './state-space.js';
import { statementsOf } from './statement-text.js';
import type { Run } from './walk.js';

/** A schedule in plain words. A saga whose id is a UUID goes by a number, so that the words are the same each time. */
export function storyOf(space: StateSpace, { path, problems }: Run): { story: string[]; problems: string[] } {
  const { start } = space.setting;
  const starts = sagasOf(space.machine).map(({ startsWith }) => startsWith.type);
  const { events } = path.at(-1)?.to ?? start;
  const sagas = [...new Set(events.filter(({ type }) => starts.includes(type)).map(({ message }) => message.key))];
  const plain = (text: string): string =>
    sagas.reduce((named, id, at) => (UUID.test(id) ? named.replaceAll(id, `#${at + 1}`) : named), text);

  const jobs = [start, ...path.map(({ to }) => to)].flatMap((state) => jobsIn(state).map(({ job }) => job));
  const scheduled = new Map(jobs.flatMap((job) => (job.scheduleId === null ? [] : [[job.name, itemOf(job)] as const])));
  const items = [...events.map(itemOf), ...path.flatMap(({ effect }) => effect.replaced), ...scheduled.values()];
  const [exact, rough] = [namesOf(items), ({ type }: Item): string => type].map((name) => {
    const teller = new Teller(space, sagas, name);
    return path.map((transition) => teller.tell(transition));
  });
  return {
    story: folded(exact!, rough!).map(plain),
    problems: problems.map(({ name, detail }) => plain(detail ? `${name}. ${detail}` : `${name}.`)),
  };
}

class Teller {
  constructor(
    private readonly space: StateSpace,
    private readonly sagas: readonly string[],
    private readonly name: (item: Item) => string,
  ) {}

  tell(transition: Transition): string {
    const { move, effect } = transition;
    if (!move.overlaps)
      return this.sentence(move, effect, [...choicesOf(effect), ...failureOf(effect), ...this.results(transition)]);
    const parties = partiesOf(move, effect).map(
      ({ move: own, effect: done }, at) => `${'AB'[at]} is ${this.sentence(own, done, failureOf(done), true)}`,
    );
    const heading = this.sentence(move, effect, [...choicesOf(effect), ...this.results(transition)]);
    return [heading, ...parties, ...statementsOf((effect.result as OverlapResult).lines)].join('\n');
  }

  private sentence(move: Move, effect: Effect, results: readonly string[], withKey = false): string {
    const { key } = move;
    const about =
      key !== undefined && (withKey || (this.sagas.length > 1 && this.sagas.includes(key))) ? ` (${key})` : '';
    return `${move.who}${about}: ${[move.tell(effect, this.name), ...results].join('; ')}`;
  }

  private results({ from, move, effect, to }: Transition): string[] {
    const name = (item: Item): string => (move.overlaps ? `${this.name(item)} for ${item.key}` : this.name(item));
    const list = (verb: string, items: readonly Item[]): string[] =>
      items.length === 0 ? [] : [`${verb} ${items.map(name).join(', ')}`];
    const emitted = to.events
      .slice(from.events.length)
      .filter(({ type }) => !this.space.machine.network.emitted.get(type)?.notice);
    const scheduled = scheduledBetween(from, to);
    const replaced = [...effect.replaced, ...replacedBy(scheduled, from, to, move).map(itemOf)];
    const earlier = new Map(jobsIn(from).map(({ job }) => [job.name, job]));
    const changed = (differs: (job: StoredJob, before?: StoredJob) => boolean): StoredJob[] =>
      jobsIn(to).flatMap(({ job }) => (differs(job, earlier.get(job.name)) ? job : []));
    // No handler has thrown: it was the COMMIT, or an event that could not be read.
    const [failed] =
      effect.thrown || move.overlaps ? [] : changed((job, before) => job.error !== null && job.error !== before?.error);
    const handedOver = changed((job, before) => job.release !== null && job.release !== before?.release);
    const dead = changed((job, before) => isDead(job) && !(before && isDead(before)));
    return [
      ...(failed ? [`${effect.ran.length > 0 ? 'its commit ' : ''}fails with "${failed.error}"`] : []),
      ...(handedOver.length > 0 ? ['leaves it to the other version'] : []),
      ...(dead.length > 0 ? ['keeps it as a dead letter'] : []),
      ...list('emits', emitted.map(itemOf)),
      ...list('schedules', scheduled.map(itemOf)).map((text) =>
        replaced.length === 0 ? text : `${text}, which replaces the earlier ${listed(replaced.map(this.name))}`,
      ),
    ];
  }
}

function choicesOf({ choices }: Effect): string[] {
  return choices.flatMap(({ among, taken }) => among[taken] || []);
}

function failureOf({ thrown, escape }: Effect): string[] {
  if (!thrown || escape || thrown.error instanceof OutOfAttempts) return [];
  return [`${thrown.inCommit ? 'its commit ' : ''}fails with "${describe(thrown.error)}"`];
}

/** The scheduled events that are gone because others have taken their type and id. The one that was run is not. */
function replacedBy(scheduled: readonly StoredJob[], from: State, to: State, move: Move): StoredJob[] {
  const left = new Set([
    ...jobsIn(to).map(({ job }) => job.name),
    ...(move.overlaps ?? [move]).map(({ cause }) => cause),
  ]);
  return jobsIn(from)
    .map(({ job }) => job)
    .filter(({ name }) => !left.has(name))
    .filter((job) =>
      scheduled.some((one) => one.type === job.type && one.sagaId === job.sagaId && one.scheduleId === job.scheduleId),
    );
}
