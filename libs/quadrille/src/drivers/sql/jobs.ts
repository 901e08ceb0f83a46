import type { FreeSlots, Job } from '../../model/jobs.js';
import { bySeq } from '../../util/by-seq.js';

export type Sort = keyof FreeSlots;
const SORTS: readonly Sort[] = ['step', 'task', 'subscription', 'suspect'];

export function sortsWithSlots(slots: FreeSlots): Sort[] {
  return SORTS.filter((sort) => slots[sort] > 0);
}

/** A job that follows the one whose `seq` is `head` in its lane. */
export type JobBehind = Job & { readonly head: string; readonly state: string };

/** What `JobStore.heldBehind` gives. */
export function headedBy(rows: JobBehind[]): Map<string, Job[]> {
  return new Map(
    [...Map.groupBy(rows.sort(bySeq), (row) => row.head)].map(([head, behind]) => {
      const end = behind.findIndex(({ state, crashes }) => state !== 'held' || crashes > 0);
      return [head, end < 0 ? behind : behind.slice(0, end)];
    }),
  );
}
