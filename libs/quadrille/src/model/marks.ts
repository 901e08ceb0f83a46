/** Which steps of one saga took effect, and which are undone or must never run. Steps go by the types of their events. */
export interface Mark {
  readonly sagaId: string;
  /** The name of the saga's definition. */
  readonly saga: string;
  readonly done: string[];
  readonly undone: string[];
  ended: boolean;
}

/** One run of a step that left no mark. It is kept for a later release that gives the step a compensation. */
export interface LoggedStep {
  readonly sagaId: string;
  readonly step: string;
  readonly tookEffect: boolean;
}
