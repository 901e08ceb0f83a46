import { counted } from '../../util/wording.js';
import type { Choreography, HandlerNode, SagaNode } from '../manifest/choreography.js';
import { type Graph, unique } from '../manifest/graph.js';
import { diagramOf, LEGEND } from './diagram.js';
import { code, codes, mermaid, plain, section } from './markdown.js';

// Each page is a list of Markdown blocks.

export function indexPage(title: string, { sagas, manifests, events, handlers }: Choreography, graph: Graph): string[] {
  const link = (name: string): string => `[${plain(name)}](services/${name}.md)`;
  return [
    `# ${plain(title)}`,
    `Services: ${manifests.map(({ service }) => link(service)).join(', ')}. ` +
      'The schema of every published event is in [asyncapi.json](asyncapi.json).',
    ...section(
      'Sagas',
      ['Saga', 'Starts with', 'Ends with'],
      sagas.map(({ name, startsWith, endsWith }) => [
        `[${plain(name)}](sagas/${name}.md)`,
        code(startsWith),
        codes(endsWith),
      ]),
    ),
    ...section(
      'Published events',
      ['Event', 'Topic', 'Emitted by', 'Read by', 'Notes'],
      events
        .filter(({ topic }) => topic !== undefined)
        .toSorted((a, b) => (a.id < b.id ? -1 : 1))
        .map(({ id, type, topic = '', notice, previous, contentType }) => [
          `${code(type)}${notice ? ' (notice)' : ''}`,
          code(topic),
          servicesOf(graph.sendersOf(id)).map(link).join(', '),
          servicesOf(readersOf(id, handlers)).map(link).join(', '),
          [
            contentType && `Travels as ${code(contentType)}.`,
            previous && `Upgrades ${counted(previous.length, 'earlier version')}.`,
          ]
            .filter(Boolean)
            .join(' '),
        ]),
    ),
  ];
}

export function sagaPage(saga: SagaNode, graph: Graph): string[] {
  const handlers = graph.handlersNamed(saga.handlers);
  return [
    `# The ${plain(saga.name)} saga`,
    mermaid(diagramOf(saga, graph)),
    LEGEND,
    ...section(
      'Waits on the outside world',
      ['After', 'It waits for', 'Through', 'Until'],
      handlers.flatMap(({ waits, by = '', service, name }) =>
        waits
          .filter(({ after }) => saga.events.includes(after))
          .map(({ after, deadline, unbounded = '' }) => [
            code(graph.event(after).type),
            plain(by),
            `${serviceLink(service)}: ${code(name)}`,
            deadline === undefined ? `No deadline. ${plain(unbounded)}`.trim() : code(graph.event(deadline).type),
          ]),
      ),
    ),
    ...section(
      'Handlers',
      ['Service', ...HANDLER_COLUMNS],
      handlers.map((handler) => [serviceLink(handler.service), ...handlerRow(handler)]),
    ),
  ];
}

export function serviceCard(
  service: string,
  { handlers: all, sagas, manifests }: Choreography,
  graph: Graph,
): string[] {
  const handlers = all.filter((handler) => handler.service === service);
  const own = sagas.filter((saga) => handlers.some(({ id }) => saga.handlers.includes(id)));
  const published = (ids: string[]): string[] => unique(ids).filter((id) => graph.event(id).scheduledIn === undefined);
  const eventRow = (id: string, peers: readonly HandlerNode[]): string[] => [
    code(id),
    code(graph.event(id).topic ?? ''),
    servicesOf(peers).map(serviceLink).join(', '),
  ];
  const { properties = {} } = Object(manifests.find((one) => one.service === service)?.context) as {
    properties?: object;
  };
  const fields = Object.keys(properties);
  const taken = published(handlers.filter(({ kind }) => kind !== 'action').flatMap(({ triggers }) => triggers));
  return [
    `# ${plain(service)}`,
    own.length === 0
      ? 'Takes part in no saga.'
      : `Takes part in ${own.map(({ name }) => `[${plain(name)}](../sagas/${name}.md)`).join(', ')}.`,
    ...(fields.length > 0 ? [`Its context has ${codes(fields)}.`] : []),
    ...section(
      'Takes',
      ['Event', 'Topic', 'From'],
      taken.map((id) => eventRow(id, graph.sendersOf(id))),
    ),
    ...section(
      'Emits',
      ['Event', 'Topic', 'To'],
      published(handlers.flatMap(({ outputs }) => outputs)).map((id) => eventRow(id, readersOf(id, all))),
    ),
    ...section('Handlers', HANDLER_COLUMNS, handlers.map(handlerRow)),
  ];
}

const HANDLER_COLUMNS = ['Handler', 'Kind', 'On', 'Emits', 'Refuses with', 'Schedules', 'Notes'];

const JOINS = {
  all: 'Waits for all of its events.',
  each: 'Waits for all of its events, for each item.',
  count: 'Waits for as many items as its first event says.',
};

function handlerRow(handler: HandlerNode): string[] {
  const { name, kind, on, emits, fails, schedules, follows, undoes, by, live, subscription } = handler;
  const { join, cron, timeZone, onGiveUp, concurrency, rate, awaits, operator } = handler;
  const notes = [
    by && `By ${plain(by)}.`,
    operator && `Open to operators${operator.description ? `: ${plain(operator.description)}` : '.'}`,
    ...follows.map(({ event, optional }) => `${optional ? 'May come' : 'Awaited'} after ${code(event)}.`),
    undoes && `Undoes the ${kind === 'task' ? 'task' : 'step'} for ${codes(undoes.split('+'))}.`,
    join && JOINS[join],
    cron && `Runs at \`${cron.trim().replace(/\s+/g, ' ')}\`, ${plain(timeZone ?? 'UTC')} time.`,
    onGiveUp && `Gives up with ${code(onGiveUp)}.`,
    concurrency && `At most ${concurrency} at once.`,
    rate && `At most ${Number(rate.perSecond.toPrecision(3))} a second.`,
    awaits?.length && `Awaits the end of ${codes(awaits)}.`,
    subscription && `Named ${code(subscription)}${live ? '; live' : ''}.`,
    handler.needsNoCompensation && `Needs no compensation: ${plain(handler.needsNoCompensation)}`,
    handler.needsNoDeadline && `Needs no deadline: ${plain(handler.needsNoDeadline)}`,
    handler.loopsUntil && `Loops until ${plain(handler.loopsUntil)}`,
  ];
  return [code(name), kind, ...[on, emits, fails, schedules].map(codes), notes.filter(Boolean).join(' ')];
}

function readersOf(event: string, handlers: readonly HandlerNode[]): HandlerNode[] {
  return handlers.filter(({ kind, triggers }) => kind !== 'action' && triggers.includes(event));
}

function servicesOf(handlers: readonly HandlerNode[]): string[] {
  return unique(handlers.map(({ service }) => service));
}

function serviceLink(name: string): string {
  return `[${plain(name)}](../services/${name}.md)`;
}
