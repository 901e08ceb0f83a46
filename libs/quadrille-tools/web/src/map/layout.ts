import { Graph, layout } from '@dagrejs/dagre';
import type { EventNode, HandlerNode } from 'quadrille/manifests';
import type { SystemView } from '../../../src/console/api/system.js';

type Choreography = SystemView['choreography'];

const WIDTH = { least: 204, character: 7.4, chipCharacter: 6.4, chip: 22, padding: 28 };
const HEIGHT = { head: 52, chips: 22 };

export interface Box {
  readonly event: EventNode;
  readonly role: 'event' | 'notice' | 'deadline' | 'failure' | 'success';
  /** What reacts to it, and to the scheduled events that are folded into it. */
  readonly handlers: readonly HandlerNode[];
  readonly services: readonly string[];
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

export interface Arrow {
  readonly from: string;
  readonly to: string;
  readonly label: string;
  /** Whether someone outside has to act. */
  readonly outside: boolean;
  readonly path: string;
  readonly x: number;
  readonly y: number;
}

export interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
}

/**
 * Lays out one saga or, with no name, the events outside every saga. A box is a published event or a timer: what a
 * service schedules for its own tasks is folded into the event that led to it.
 */
export function draw({ events, handlers, sagas }: Choreography, name: string | null, notices: boolean): Drawing {
  const saga = sagas.find((one) => one.name === name);
  const byId = new Map(events.map((event) => [event.id, event]));
  const deadlines = new Set<string | undefined>(sagas.flatMap((one) => one.deadlines));
  const starters = handlers.filter(({ id }) => saga?.starters.includes(id));
  for (const id of starters.flatMap(({ outputs }) => outputs)) if (byId.get(id)?.scheduledIn) deadlines.add(id);
  for (const { cron, triggers } of handlers) if (cron) deadlines.add(triggers[0]);
  const isFolded = (id: string): boolean => byId.get(id)?.scheduledIn !== undefined && !deadlines.has(id);
  const shown = events.filter(
    ({ id, notice }) =>
      !isFolded(id) &&
      (saga
        ? saga.events.includes(id) && (notices || !notice)
        : notice || !sagas.some((one) => one.events.includes(id))),
  );

  const graph = new Graph({ multigraph: true });
  graph.setGraph({
    rankdir: saga ? 'TB' : 'LR',
    nodesep: 26,
    ranksep: saga ? 48 : 60,
    edgesep: 14,
    marginx: 16,
    marginy: 16,
  });
  const links = new Map<string, Pick<Arrow, 'from' | 'to' | 'label' | 'outside'>>();
  const link = (from: string, to: string, { kind, by, service }: HandlerNode, outside = kind === 'action'): void => {
    const key = JSON.stringify([from, to]);
    // Where a service and someone outside can both make the move, the service's arrow is drawn.
    if (from === to || !shown.some(({ id }) => id === to) || links.get(key)?.outside === false) return;
    links.set(key, { from, to, outside, label: outside ? (by ?? service) : service });
  };

  const nodes = shown.map((event) => {
    const reached = new Set([event.id]);
    const own: HandlerNode[] = [];
    for (const id of reached) {
      for (const handler of handlers.filter(({ triggers }) => triggers.includes(id))) {
        if (!own.includes(handler)) own.push(handler);
        for (const output of handler.outputs) {
          if (isFolded(output)) reached.add(output);
          else link(event.id, output, handler);
        }
      }
    }
    if (event.id === saga?.startsWith) {
      for (const starter of starters)
        for (const id of starter.outputs.filter((one) => !saga.endsWith.includes(one)))
          link(event.id, id, starter, false);
    }
    const services = [
      ...new Set(own.filter(({ kind, live }) => kind !== 'action' && !live).map(({ service }) => service)),
    ];
    const chips = services.reduce((total, service) => total + service.length * WIDTH.chipCharacter + WIDTH.chip, 0);
    const width = Math.max(WIDTH.least, Math.max(event.type.length * WIDTH.character, chips) + WIDTH.padding);
    const size = { width: Math.round(width), height: HEIGHT.head + (services.length > 0 ? HEIGHT.chips : 0) };
    graph.setNode(event.id, { ...size });
    return { event, role: roleOf(event, saga), handlers: own, services, ...size };
  });
  for (const [key, { from, to, label }] of links) {
    graph.setEdge(from, to, { width: label.length * WIDTH.chipCharacter + 8, height: 14, labelpos: 'c' }, key);
  }
  layout(graph);

  const { width = 0, height = 0 } = graph.graph() as { width?: number; height?: number };
  return {
    width: Math.max(0, width),
    height: Math.max(0, height),
    boxes: nodes.map((node) => {
      const { x, y } = graph.node(node.event.id) as Point;
      return { ...node, x: x - node.width / 2, y: y - node.height / 2 };
    }),
    arrows: [...links].map(([key, arrow]) => {
      const { x, y, points } = graph.edge(arrow.from, arrow.to, key) as Point & { points: Point[] };
      return { ...arrow, x, y, path: pathThrough(points) };
    }),
  };
}

function roleOf({ id, notice, scheduledIn }: EventNode, saga?: Choreography['sagas'][number]): Box['role'] {
  if (scheduledIn !== undefined) return 'deadline';
  if (saga?.failures.includes(id)) return 'failure';
  if (saga?.endsWith.includes(id)) return 'success';
  return notice ? 'notice' : 'event';
}

type Point = { x: number; y: number };

/** Rounds each corner between the middles of its two sides. */
function pathThrough(points: readonly Point[]): string {
  const middle = (a: Point, b: Point): string => `${(a.x + b.x) / 2} ${(a.y + b.y) / 2}`;
  const corners = points
    .slice(1, -1)
    .map((point, at) => `L${middle(points[at]!, point)} Q${point.x} ${point.y} ${middle(point, points[at + 2]!)}`);
  return `M${points[0]?.x} ${points[0]?.y} ${corners.join(' ')} L${points.at(-1)?.x} ${points.at(-1)?.y}`;
}
