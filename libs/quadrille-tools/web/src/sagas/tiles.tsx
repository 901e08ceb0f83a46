import type { ReactNode } from 'react';
import type { State } from '../../../src/console/archive/sagas.js';
import { useOverview } from '../api.js';
import type { Tone } from '../ui/parts.js';
import { listed } from '../ui/words.js';

export const TONES: Record<State, Tone> = {
  running: 'busy',
  stuck: 'bad',
  compensated: 'warn',
  completed: 'good',
  settled: 'plain',
};

export function Tiles({ chosen, onChoose }: { chosen?: string; onChoose: (state: State) => void }): ReactNode {
  const overview = useOverview().data;
  const { sagas, current = true, unread = [] } = overview ?? {};
  const figureOf = (state: State): string => {
    const count = sagas?.[state];
    if (count === undefined) return overview ? '?' : '–';
    const isFloor = count === overview?.maxCounted || (state === 'stuck' && unread.length > 0);
    if (count === 0 && (isFloor || !current)) return '?';
    return `${count.toLocaleString()}${isFloor ? '+' : ''}`;
  };
  const doubts = [
    sagas === null && 'The sagas cannot be counted.',
    sagas && !current && 'These counts may be old: the archive is not known to be up to date.',
    sagas && unread.length > 0 && `More may be stuck in ${listed(unread)}, which cannot be asked.`,
  ].filter(Boolean);
  return (
    <div className="tiles">
      {(Object.keys(TONES) as State[]).map((state) => (
        <button
          key={state}
          className={`card tile ${sagas?.[state] && current ? TONES[state] : 'plain'}`}
          aria-pressed={state === chosen}
          onClick={() => onChoose(state)}
        >
          <strong>{figureOf(state)}</strong>
          {state}
        </button>
      ))}
      {doubts.length > 0 && <p className="muted">{doubts.join(' ')}</p>}
    </div>
  );
}
