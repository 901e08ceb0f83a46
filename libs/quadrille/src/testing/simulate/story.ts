import { hash } from 'node:crypto';
import { describe } from '../../util/errors.js';
import type { Transition } from '../kit/machine.js';
import type { Move } from '../kit/move.js';
import { scheduledBetween } from '../kit/state.js';
import { sagasOf } from './judge.js';
import type { StateSpace } from './state-space.js';
import type { Run } from './walk.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const CODE_LENGTH = 3;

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

/** A few characters that tell a move from the others on offer. */
export function codeOf({ name }: Move): string {
  const number = hash('sha1', name, 'buffer').readUInt32BE() % 36 ** CODE_LENGTH;
  return number.toString(36).padStart(CODE_LENGTH, '0');
}

export function codesIn(replay: string): string[] {
  const codes = replay.match(new RegExp(`[a-z\\d]{${CODE_LENGTH}}`, 'g')) ?? [];
  if (codes.join('') === replay) return codes;
  throw new TypeError(`${JSON.stringify(replay)} is not a replay code. Copy the whole of one from a failure.`);
}
