import type { ReactNode } from 'react';
import type { State } from '../../../src/console/archive/sagas.js';
import { useOverview } from '../api.js';
import type { Tone } from '../ui/parts.js';

export const TONES: Record<State, Tone> = {
  running: 'busy',
  stuck: 'bad',
  compensated: 'warn',
  completed: 'good',
  settled: 'plain',
};

export function Tiles({ chosen, onChoose }: { chosen?: string | null; onChoose: (state: State) => void }): ReactNode {
  const overview = useOverview().data;
  return (
    <div className="tiles">
      {(Object.keys(TONES) as State[]).map((state) => {
        const count = overview?.sagas[state];
        return (
          <button
            key={state}
            className={`card tile ${count ? TONES[state] : 'plain'}`}
            aria-pressed={state === chosen}
            onClick={() => onChoose(state)}
          >
            <strong>
              {count?.toLocaleString() ?? '–'}
              {overview && count === overview.maxCounted && '+'}
            </strong>
            {state}
          </button>
        );
      })}
    </div>
  );
}
