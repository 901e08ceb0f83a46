import type { HandlerNode, SagaNode } from '../manifest/choreography.js';
import { type Graph, isRepair, unique } from '../manifest/graph.js';
import { openingOf } from '../manifest/sagas.js';

/** Each sets its own text colour, so that it reads on light and dark pages alike. */
const STYLES = {
  event: 'fill:#e8f0fe,stroke:#4a72b8,color:#14213d',
  failure: 'fill:#fde8e6,stroke:#c4483c,color:#4a110b',
  success: 'fill:#e2f5e6,stroke:#2f8a48,color:#0e3318',
  deadline: 'fill:#fff4d6,stroke:#b8860b,color:#443100',
  undo: 'fill:#f3f3f3,stroke:#777777,color:#222222,stroke-dasharray:4 3',
};

export const LEGEND =
  'Boxes are events: round ones start or end the saga, red ones mean that it has failed, and yellow ones are ' +
  'deadlines. A solid arrow names the service that reacts; a dotted one, who acts from outside. Dashed boxes are ' +
  'compensations. Notices and the events that a service schedules for its own tasks are left out.';

/** A Mermaid flowchart of the events that move a saga on. */
export function diagramOf(saga: SagaNode, graph: Graph): string {
  const handlers = graph.handlersNamed(saga.handlers);
  const deadlines = new Set(saga.deadlines);
  const isBound = (id: string): boolean => id === saga.startsWith || saga.endsWith.includes(id);
  const isShown = (id: string): boolean =>
    isBound(id) || deadlines.has(id) || (!graph.event(id).notice && graph.event(id).scheduledIn === undefined);
  const starters = graph.handlersNamed(saga.starters);
  // What a starting action emits besides is shown even if nothing that follows from it comes back to this saga.
  const besides = starters
    .filter((one) => one.triggers.length === 0 && !isRepair(one))
    .flatMap(({ emits }) => emits.filter((id) => !saga.endsWith.includes(id)));
  // Another saga's first event is where this picture ends.
  const sent = handlers.filter(inSaga).flatMap(({ outputs }) => outputs);
  const shown = unique([...saga.events, ...sent, ...besides]).filter(isShown);
  const nodes = new Map(shown.map((id, at) => [id, `e${at + 1}`]));

  function inSaga({ id }: HandlerNode): boolean {
    return !saga.starters.includes(id);
  }
  function styleOf(id: string): keyof typeof STYLES {
    if (deadlines.has(id)) return 'deadline';
    if (saga.failures.includes(id)) return 'failure';
    return saga.endsWith.includes(id) ? 'success' : 'event';
  }

  const lines = shown.map((id) => {
    const [open, close] = isBound(id) ? ['([', '])'] : deadlines.has(id) ? ['{{', '}}'] : ['[', ']'];
    return `${nodes.get(id)}${open}${quoted(graph.event(id).type)}${close}:::${styleOf(id)}`;
  });

  const opening = unique([...openingOf(saga, graph), ...besides]).filter((id) => id !== saga.startsWith);
  const atStart = opening.flatMap((to): Arrow[] => {
    const by = starters.find(({ outputs }) => outputs.includes(to))!.service;
    return isShown(to) ? [{ to, by, outside: false }] : [...arrowsFrom(to, graph, isShown)];
  });
  for (const from of saga.events.filter(isShown)) {
    const arrows = new Map<string, Arrow[]>();
    for (const arrow of [...arrowsFrom(from, graph, isShown), ...(from === saga.startsWith ? atStart : [])]) {
      arrows.set(arrow.to, [...(arrows.get(arrow.to) ?? []), arrow]);
    }
    for (const [to, parallel] of arrows) {
      // Where a service leads from one event to the other by itself, actions that do the same are left out as detail.
      const unaided = parallel.filter(({ outside }) => !outside);
      const label = unique((unaided.length > 0 ? unaided : parallel).map(({ by }) => by)).join(', ');
      if (!nodes.has(to)) continue;
      lines.push(`${nodes.get(from)} ${unaided.length > 0 ? '-->' : '-.->'}|${quoted(label)}| ${nodes.get(to)}`);
    }
  }

  const compensations = handlers.filter(({ undoes }) => undoes !== undefined);
  const undoings = Map.groupBy(
    compensations,
    ({ service, kind, triggers }) => `${service} ${kind} ${triggers.join(' ')}`,
  );
  for (const [at, group] of [...undoings.values()].entries()) {
    const { service, kind, triggers } = group[0]!;
    const text = [
      `${service} undoes its ${kind === 'task' ? 'task' : 'step'}${group.length > 1 ? 's' : ''} for`,
      ...group.map(({ undoes }) => undoes!),
    ];
    lines.push(`u${at + 1}[${quoted(...text)}]:::undo`);
    for (const from of triggers.filter((id) => nodes.has(id))) lines.push(`${nodes.get(from)} --> u${at + 1}`);
  }

  const styles = Object.entries(STYLES).map(([name, style]) => `classDef ${name} ${style}`);
  return ['flowchart TD', ...[...lines, ...styles].map((line) => `  ${line}`)].join('\n');
}

interface Arrow {
  readonly to: string;
  readonly by: string;
  readonly outside: boolean;
}

/** From one shown event to the next shown ones, through any that are left out. */
function* arrowsFrom(start: string, graph: Graph, isShown: (id: string) => boolean): Generator<Arrow> {
  const reached = new Map<string, { event: string; actor?: string }>([[start, { event: start }]]);
  for (const { event, actor: earlier } of reached.values()) {
    for (const handler of graph.handlersOf(event)) {
      const actor = earlier ?? (handler.kind === 'action' ? (handler.by ?? handler.name) : undefined);
      for (const to of handler.outputs) {
        if (isShown(to)) yield { to, by: actor ?? labelOf(handler), outside: actor !== undefined };
        else if (!reached.has(`${to} ${actor}`)) reached.set(`${to} ${actor}`, { event: to, actor });
      }
    }
  }
}

function labelOf({ service, join }: HandlerNode): string {
  return join ? `${service}, once all have come` : service;
}

/** Mermaid reads Markdown, HTML and its own directives inside labels, so all but plain characters go as entities. */
function quoted(...lines: string[]): string {
  const escape = (text: string): string =>
    text.replace(/\s+/g, ' ').replace(/[^\p{L}\p{N} .,'-]/gu, (character) => `#${character.codePointAt(0)};`);
  return `"${lines.map(escape).join('<br>')}"`;
}
