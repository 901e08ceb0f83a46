import type { ReactNode } from 'react';
import { useLocation, useSearchParams } from 'react-router';
import type { Cursor } from '../../../src/console/archive/page.js';
import type { Json } from '../api.js';

export interface Paging {
  readonly parameters: { afterTime: string | null; afterId: string | null };
  readonly buttons: (next: Json<Cursor> | null) => ReactNode;
}

/** The page is in the address, and the way to it in the history's entry. Someone who got a link has only the first. */
export function usePaging(): Paging {
  const [search, setSearch] = useSearchParams();
  const { trail = [] } = (useLocation().state ?? {}) as { trail?: string[] };
  const parameters = { afterTime: search.get('afterTime'), afterId: search.get('afterId') };
  const isFirst = parameters.afterTime === null;
  const filters = [...search].filter(([name]) => !(name in parameters));
  const newer = (): void => setSearch(trail.at(-1) ?? filters, { state: { trail: trail.slice(0, -1) } });
  const older = ({ time, id }: Json<Cursor>): void =>
    setSearch([...filters, ['afterTime', time], ['afterId', id]], { state: { trail: [...trail, search.toString()] } });
  return {
    parameters,
    buttons: (next) =>
      (next !== null || !isFirst) && (
        <div className="pager">
          <button disabled={isFirst} onClick={newer}>
            {isFirst || trail.length > 0 ? 'Newer' : 'Newest'}
          </button>
          <button disabled={!next} onClick={() => older(next!)}>
            Older
          </button>
        </div>
      ),
  };
}
