import type { Operator, RepairAction } from '../../model/repairs/records.js';
import type { NewRepair } from '../../ports/repair-store.js';
import type { DeadLetterFilter } from '../admin/dead-letters.js';
import type { System } from '../admin/system.js';
import type { HiddenFields } from '../history/hidden.js';
import type { RecordedEvent } from '../history/record.js';
import type { Choreography } from '../manifest/choreography.js';

interface OfSagas {
  /** Up to 10,000. */
  readonly sagaIds: readonly string[];
}

/** A repair to plan. A `handler` is `Class.method`, after `service:` if two services have one of that name. */
export type RepairRequest =
  | { readonly action: 'retry' | 'discard'; readonly deadLetters: DeadLetterFilter }
  | { readonly action: 'discard-refused'; readonly id: string }
  /** `payload` is JSON. A hidden field that is given as `"[hidden]"` keeps its value. */
  | { readonly action: 'correct'; readonly id: string; readonly payload: string }
  | (OfSagas & {
      readonly action: 'rerun';
      readonly handler: string;
      /** Says which, where a saga has several events for the handler. */
      readonly eventId?: string;
      /** JSON, for a handler of a scheduled event. That event is gone once it has been handled. */
      readonly payload?: string;
    })
  | (OfSagas & {
      readonly action: 'act';
      readonly handler: string;
      readonly input?: unknown;
      /** How many calls start each second. Default: 100. */
      readonly perSecond?: number;
    })
  | (OfSagas & {
      readonly action: 'fire';
      /** The scheduled event's type, or its job's id. Needed where a saga has several. */
      readonly event?: string;
    })
  | (OfSagas & { readonly action: 'settle' })
  | (OfSagas & {
      readonly action: 'erase';
      /** Also erases a saga that still has work to do, which then never happens. */
      readonly abandon?: boolean;
    });

export interface RepairOptions {
  /** Retrying, discarding and firing do without it. */
  readonly choreography?: Choreography;
  readonly hidden?: HiddenFields;
  /** Gives the events of sagas, oldest first. Default: reads all that Kafka holds of the choreography's topics. */
  readonly events?: (sagaIds: readonly string[]) => Promise<ReadonlyMap<string, readonly RecordedEvent[]>>;
  /** As for a timeline. */
  readonly stuckAfter?: number;
}

/** One thing that a repair will do. */
export interface Touch {
  readonly service: string;
  readonly sagaId: string;
  readonly what: string;
}

/** What a repair would do. Nothing has changed yet. */
export interface RepairPreview {
  readonly action: RepairAction;
  readonly summary: string;
  readonly touches: readonly Touch[];
  /** The sagas or ids that it leaves alone. */
  readonly skipped: readonly { readonly id: string; readonly reason: string }[];
  readonly warnings: readonly string[];
  /** For `erase`: where the payloads stay. */
  readonly beyondReach: readonly string[];
  /** Two plans that would do the same have the same. */
  readonly fingerprint: string;
}

export interface RepairPlan extends RepairPreview {
  /**
   * Does what the plan shows and no more, and records it. Applying twice under one `id`, a UUID, has the effect of once.
   * The services carry most repairs on from there: `listRepairs` and `readRepair` tell how far they are.
   */
  apply(by?: Operator & { readonly id?: string }): Promise<AppliedRepair>;
}

export interface AppliedRepair {
  readonly id: string;
  /** How many of the touches were made. The rest had changed since the plan. */
  readonly touched: number;
  /** In a sentence. */
  readonly outcome: string;
}

export type Requested<Action extends RepairAction> = RepairRequest & { readonly action: Action };

export interface Planning extends RepairOptions {
  readonly system: System;
}

/** What each action's planner gives. */
export interface Draft
  extends
    Pick<RepairPreview, 'summary' | 'touches'>,
    Partial<Pick<RepairPreview, 'skipped' | 'warnings' | 'beyondReach'>> {
  /** What it would act on, as plain data that does not change with time alone. */
  readonly identity: unknown;
  apply(repair: NewRepair): Promise<Omit<AppliedRepair, 'id'>>;
}
