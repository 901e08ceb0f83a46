/** Which transactions a statement could see. */
export interface Snapshot {
  /** Transaction ids from here on, and those in `open`, had not finished. */
  readonly from: string;
  readonly open: readonly string[];
  /** When the server started. Ids mean nothing across a failover or a restore. */
  readonly server: string;
}

export interface SnapshotRow {
  readonly snapshot: string;
  readonly server: string;
}

/** Higher than any transaction's id. */
const NEVER = String(2n ** 63n);

export function snapshotOf({ snapshot, server }: SnapshotRow): Snapshot {
  const [, from = '0', open = ''] = snapshot.split(':');
  return { from, open: open === '' ? [] : open.split(','), server };
}

/** The transactions that a snapshot could not see, as the functions take them. With no snapshot, there are none. */
export function unseenBy(snapshot?: Snapshot): { unseen_from: string; still_open: readonly string[] } {
  return { unseen_from: snapshot?.from ?? NEVER, still_open: snapshot?.open ?? [] };
}
