// What the tools tell of the repairs that operators have made. All of these are public.

export type RepairAction =
  'retry' | 'discard' | 'correct' | 'rerun' | 'act' | 'fire' | 'erase' | 'settle' | 'replay' | 'discard-refused';

/** Who makes a repair, and why. */
export interface Operator {
  /** Default: the user and host of this process. */
  readonly who?: string;
  readonly why?: string;
}

/**
 * - `pending`: a service or the console has yet to carry it out.
 * - `failed`: the handler or action threw, or the event is a dead letter again.
 * - `unknown`: an action was called, and its process stopped or it timed out before it returned.
 * - `withdrawn`: it was called off before it began.
 */
export type RepairState = 'done' | 'pending' | 'failed' | 'unknown' | 'withdrawn';

interface RepairHeading {
  /** A UUID, the same in every service that the repair touched. */
  readonly id: string;
  readonly action: RepairAction;
  readonly who: string;
  readonly why: string | null;
  readonly time: Date;
}

/** One thing that a repair did, to one saga in one service. */
export interface RepairItem extends RepairHeading {
  readonly service: string;
  readonly sagaId: string;
  /** The type of the event, or the `Class.method` that was run. */
  readonly subject: string | null;
  readonly state: RepairState;
  /** What came of it, such as an error. */
  readonly detail: string | null;
  /** It dropped work, and nobody has marked the saga settled since. */
  readonly unsettled: boolean;
}

/** A whole repair, in figures. */
export interface Repair extends RepairHeading {
  readonly services: readonly string[];
  /** Up to ten of each. */
  readonly subjects: readonly string[];
  readonly sagaIds: readonly string[];
  /** How many of its items are in each state. */
  readonly items: Readonly<Record<RepairState, number>>;
}

export interface RepairDetail extends Omit<Repair, 'items'> {
  readonly items: readonly (RepairItem & {
    /** The payload that a correction replaced, until its saga is erased. */
    readonly original?: string;
    /** The corrected payload, or an action's input. */
    readonly input?: string;
  })[];
}

/** A repair that an archive has to know of, and that no event tells it. */
export interface ArchiveChange extends Pick<RepairItem, 'sagaId' | 'time'> {
  readonly action: 'erase' | 'settle';
}
