import type { HandlerNode } from '../manifest/choreography.js';

export type Rule =
  | 'never-emitted'
  | 'unhandled'
  | 'no-ending'
  | 'no-compensation'
  | 'idle-compensation'
  | 'idle-join'
  | 'idle-upgrade'
  | 'bad-give-up'
  | 'no-context'
  | 'no-deadline'
  | 'unplaced-action'
  | 'cycle'
  | 'disagreement'
  | 'no-schema'
  | 'breaks-consumers'
  | 'breaks-stored-events'
  | 'breaks-sagas'
  | 'no-deploy-order'
  | 'stale-snapshot';

export const ACCEPT = 'run "quadrille check --update-snapshot --accept-breaking"';

export interface Place {
  readonly service?: string;
  readonly handler?: string;
  /** The type of the event that it is about. */
  readonly event?: string;
}

export interface Finding extends Place {
  readonly rule: Rule;
  readonly saga?: string;
  /** The other places at which the same mistake shows. */
  readonly also?: readonly Place[];
  readonly problem: string;
  readonly mend: string;
}

export function at(handler: HandlerNode | undefined): Pick<Finding, 'service' | 'handler'> {
  return handler ? { service: handler.service, handler: handler.name } : {};
}

export function placesOf({ service, handler, event, also = [] }: Finding): Place[] {
  return [{ service, handler, event }, ...also];
}

/** The first finding, which also names the places of the others. */
export function merged([first, ...others]: readonly Finding[]): Finding {
  const places = [first!, ...others].flatMap(placesOf);
  const also = [...new Map(places.map((one) => [JSON.stringify([one.service, one.handler, one.event]), one])).values()];
  return also.length > 1 ? { ...first!, also: also.slice(1) } : first!;
}

/** Findings that differ only in which service notices, as when several read an event whose schema has changed. */
export function withoutRepeats(findings: readonly Finding[]): Finding[] {
  const causeOf = ({ rule, saga, event, problem, mend }: Finding, at: number): unknown =>
    SHARED_CAUSE.has(rule) ? JSON.stringify([rule, saga, event, problem, mend]) : at;
  return [...Map.groupBy(findings, causeOf).values()].map(merged);
}

const SHARED_CAUSE = new Set<Rule>(['disagreement', 'breaks-consumers', 'breaks-stored-events']);
