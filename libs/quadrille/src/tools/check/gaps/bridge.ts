import type { Choreography, HandlerNode } from '../../manifest/choreography.js';
import { Graph } from '../../manifest/graph.js';
import { traceSagas } from '../../manifest/sagas.js';

/** The name of every handler that is only supposed. No method or manifest can have it. */
export const SUPPOSED = '';

/** A guess at what is missing from a choreography. Events are named by their ids. */
export interface Bridge {
  /** Left out if nothing tells when it happens. */
  readonly from?: string;
  readonly to?: string;
  /** The action that lacks `from` in its `follows`, or `to` in its `emits`. Otherwise a whole handler is missing. */
  readonly action?: HandlerNode;
  /** The service that seems to lack it. */
  readonly owner: string;
}

/** The choreography as it would be with these. */
export function withBridges(choreography: Choreography, bridges: readonly Bridge[]): Choreography {
  const amended = choreography.handlers.map((handler) =>
    bridges.filter(({ action }) => action === handler).reduce(extended, handler),
  );
  const supposed = bridges
    .filter(({ action, to }) => !action && to !== undefined)
    .map((bridge, at) => supposedHandler(bridge, `#${at}`, choreography.handlers));
  const graph = { events: choreography.events, handlers: [...amended, ...supposed] };
  return { ...choreography, ...graph, sagas: traceSagas(choreography.manifests, new Graph(graph)) };
}

function extended(action: HandlerNode, { from, to }: Bridge): HandlerNode {
  if (to !== undefined) return { ...action, emits: [...action.emits, to], outputs: [...action.outputs, to] };
  if (from === undefined) return action;
  return { ...action, follows: [{ event: from }], triggers: [from], waits: [{ after: from, unbounded: 'Supposed.' }] };
}

/** With no `from`, it is like an operator's action: it may happen, and no saga counts on it. */
function supposedHandler({ from, to, owner }: Bridge, id: string, real: readonly HandlerNode[]): HandlerNode {
  // A handler that reads the wrong event may be the one to set the deadline of a wait after the right one.
  const awaited = real.flatMap(({ waits }) => waits).filter(({ after }) => after === from);
  const setByReaders = real.filter(({ triggers }) => triggers.includes(to!)).flatMap(({ outputs }) => outputs);
  const outputs = [to!, ...setByReaders.filter((output) => awaited.some(({ deadline }) => deadline === output))];
  const triggers = from === undefined ? [] : [from];
  return {
    ...(from === undefined ? { kind: 'action', operator: {} } : { kind: 'step', needsNoCompensation: 'Supposed.' }),
    ...{ id, name: SUPPOSED, service: owner, on: triggers, triggers, emits: [to!], outputs },
    ...{ fails: [], schedules: [], follows: [], waits: [] },
  };
}
