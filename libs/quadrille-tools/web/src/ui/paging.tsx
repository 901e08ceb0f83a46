import { type ReactNode, useState } from 'react';
import type { Cursor } from '../../../src/console/archive/page.js';
import type { Json } from '../api.js';

export interface Paging {
  readonly parameters: { afterTime?: string; afterId?: string };
  readonly buttons: (next: Json<Cursor> | null) => ReactNode;
}

/** Starts again from the first page when `filter` changes. */
export function usePaging(filter: string): Paging {
  const [kept, keep] = useState({ filter, cursors: [] as Json<Cursor>[] });
  const cursors = kept.filter === filter ? kept.cursors : [];
  return {
    parameters: { afterTime: cursors.at(-1)?.time, afterId: cursors.at(-1)?.id },
    buttons: (next) =>
      (next ?? cursors[0]) && (
        <div className="pager">
          <button disabled={cursors.length === 0} onClick={() => keep({ filter, cursors: cursors.slice(0, -1) })}>
            Newer
          </button>
          <button disabled={!next} onClick={() => keep({ filter, cursors: [...cursors, next!] })}>
            Older
          </button>
        </div>
      ),
  };
}
