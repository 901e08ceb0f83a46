import { describe } from '../../util/errors.js';
import type { Transition } from '../kit/machine.js';
import { scheduledBetween } from '../kit/state.js';
import { sagasOf } from './judge.js';
import type { StateSpace } from './state-space.js';
import type { Run } from './walk.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** A schedule in plain words. A saga whose id is a UUID goes by a number, so that the words are the same each time. */
export function storyOf(
  { machine, setting }: StateSpace,
  { path, problems }: Run,
): { story: string[]; problems: string[] } {
  const starts = sagasOf(machine).map(({ startsWith }) => startsWith.type);
  const { events } = path.at(-1)?.to ?? setting.start;
  const sagas = [...new Set(events.filter(({ type }) => starts.includes(type)).map(({ message }) => message.key))];
  const plain = (text: string): string =>
    sagas.reduce((named, id, at) => (UUID.test(id) ? named.replaceAll(id, `#${at + 1}`) : named), text);

  const sentence = ({ from, move, effect, to }: Transition): string => {
    const about = sagas.length > 1 && move.key !== undefined && sagas.includes(move.key) ? ` (${move.key})` : '';
    const emitted = to.events
      .slice(from.events.length)
      .filter(({ type }) => !machine.network.emitted.get(type)?.notice);
    const results = [
      ...effect.choices.flatMap(({ among, taken }) => among[taken] || []),
      ...(effect.thrown && !effect.escape ? [`fails with "${describe(effect.thrown.error)}"`] : []),
      ...listed('emits', emitted),
      ...listed('schedules', scheduledBetween(from, to)),
    ];
    return `${move.who}${about}: ${[move.tell(effect), ...results].join('; ')}`;
  };
  return {
    story: path.map(sentence).map(plain),
    problems: problems.map(({ name, detail }) => plain(detail ? `${name}. ${detail}` : `${name}.`)),
  };
}

function listed(verb: string, events: readonly { type: string }[]): string[] {
  return events.length === 0 ? [] : [`${verb} ${events.map(({ type }) => type).join(', ')}`];
}
