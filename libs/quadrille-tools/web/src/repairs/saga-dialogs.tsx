// The repairs of sagas that need fields of their own.
import { type ReactNode, useState } from 'react';
import type { JsonSchema } from 'quadrille/manifests';
import type { RepairRequest } from 'quadrille/operations';
import type { TimelineView } from '../../../src/console/api/sagas.js';
import { type Json, useSystem } from '../api.js';
import { RepairDialog } from './repair-dialog.js';

export interface DialogProps {
  readonly sagaIds: readonly string[];
  /** Of the one saga, where the page has it. It narrows the choices. */
  readonly timeline?: Json<TimelineView>;
  readonly onClose: (made?: string) => void;
}

type Choice = readonly [value: string, label: string];

function Select(props: {
  label: string;
  value: string;
  choices: readonly Choice[];
  onChange: (value: string) => void;
}): ReactNode {
  return (
    <label>
      {props.label}
      <select value={props.value} onChange={({ target }) => props.onChange(target.value)}>
        <option value="">Choose…</option>
        {[...new Map(props.choices)].map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
    </label>
  );
}

export function JsonField(props: { label: string; value: string; onChange: (value: string) => void }): ReactNode {
  return (
    <label>
      {props.label}
      <textarea
        className="mono"
        rows={Math.min(14, props.value.split('\n').length + 1)}
        spellCheck={false}
        value={props.value}
        onChange={({ target }) => props.onChange(target.value)}
      />
    </label>
  );
}

export function RerunDialog({ sagaIds, timeline, onClose }: DialogProps): ReactNode {
  const { handlers, events } = useSystem().choreography;
  const [chosen, setChosen] = useState('');
  const [payload, setPayload] = useState('');
  const isScheduled = (id: string): boolean => events.some((event) => event.id === id && event.scheduledIn);
  const offered = handlers.filter(
    ({ kind, undoes }) => kind === 'step' || kind === 'compensation' || (kind === 'task' && !undoes),
  );
  const scheduled = offered.filter(({ triggers, join, cron }) => triggers.some(isScheduled) && !join && !cron);
  // A value is the handler and, after a space, the id of its event.
  const ofHandler = ({ service, name, on }: (typeof offered)[number]): Choice => [
    `${service}:${name}`,
    `${name} in ${service}, on ${on.join(' and ')}`,
  ];
  const choices = timeline
    ? [
        ...timeline.entries.flatMap(({ event, reactions }) =>
          reactions
            .filter(({ service, handler }) => offered.some((one) => one.service === service && one.name === handler))
            .map(({ service, handler }): Choice => [
              `${service}:${handler} ${event.id}`,
              `${handler} in ${service}, on ${event.type} …${event.id.slice(-4)}`,
            ]),
        ),
        ...scheduled.map(ofHandler),
      ]
    : offered.filter((one) => !scheduled.includes(one)).map(ofHandler);

  const [, handler = '', eventId] = /^(\S+)(?: (.+))?$/s.exec(chosen) ?? [];
  const needsPayload = timeline !== undefined && handler !== '' && eventId === undefined;
  const request: RepairRequest = { action: 'rerun', sagaIds, handler, eventId, ...(needsPayload && { payload }) };
  const lack =
    handler === ''
      ? 'Choose a handler.'
      : needsPayload &&
        payload.trim() === '' &&
        'A scheduled event is gone once it has been handled. Give its payload.';
  return (
    <RepairDialog title="Run a step again" action="Run it again" request={lack || request} onClose={onClose}>
      <Select label="Handler" value={chosen} choices={choices} onChange={setChosen} />
      {needsPayload && <JsonField label="Payload, as JSON" value={payload} onChange={setPayload} />}
    </RepairDialog>
  );
}

export function ActDialog({ sagaIds, onClose }: DialogProps): ReactNode {
  const actions = useSystem().choreography.handlers.filter(({ operator }) => operator);
  const schemaOf = (value: string): JsonSchema | undefined =>
    actions.find(({ service, name }) => `${service}:${name}` === value)?.operator?.input;
  const choices = actions.map(({ service, name }): Choice => [`${service}:${name}`, `${name} in ${service}`]);
  const [handler, setHandler] = useState(choices.length === 1 ? choices[0]![0] : '');
  const [input, setInput] = useState(() => blankOf(schemaOf(handler)));
  const choose = (value: string): void => {
    setHandler(value);
    setInput(blankOf(schemaOf(value)));
  };
  const requestOf = (): RepairRequest | string => {
    if (handler === '') return 'Choose an action.';
    try {
      return { action: 'act', sagaIds, handler, input: schemaOf(handler) && (JSON.parse(input) as unknown) };
    } catch (error) {
      return `The input is not JSON: ${(error as Error).message}`;
    }
  };
  return (
    <RepairDialog title="Call an action" action="Call it" request={requestOf()} onClose={onClose}>
      <Select label="Action" value={handler} choices={choices} onChange={choose} />
      {schemaOf(handler) !== undefined && <JsonField label="Input, as JSON" value={input} onChange={setInput} />}
    </RepairDialog>
  );
}

/** An input to start from: the required fields, with values that are meant to be replaced. */
function blankOf(schema?: JsonSchema): string {
  const { required = [] } = Object(schema) as { required?: string[] };
  return JSON.stringify(Object.fromEntries(required.map((name) => [name, null])), null, 2);
}

export function FireDialog({ sagaIds, timeline, onClose }: DialogProps): ReactNode {
  const { events } = useSystem().choreography;
  const choices = timeline
    ? timersOf(timeline).map(({ id, type, service, dueAt }): Choice => [
        id,
        `${type} in ${service}, due ${new Date(dueAt!).toLocaleString()}`,
      ])
    : events.filter(({ scheduledIn }) => scheduledIn).map(({ type }): Choice => [type, type]);
  const [event, setEvent] = useState(choices.length === 1 ? choices[0]![0] : '');
  const request = event === '' ? 'Choose an event.' : ({ action: 'fire', sagaIds, event } as const);
  return (
    <RepairDialog title="Fire a deadline now" action="Fire it" request={request} onClose={onClose}>
      <Select label="Scheduled event" value={event} choices={choices} onChange={setEvent} />
    </RepairDialog>
  );
}

export function timersOf({ jobs, now }: Json<TimelineView>): Json<TimelineView>['jobs'] {
  return jobs.filter(
    ({ state, attempts, dueAt }) => state === 'waiting' && attempts === 0 && dueAt !== null && dueAt > now,
  );
}

export function SettleDialog({ sagaIds, onClose }: DialogProps): ReactNode {
  return (
    <RepairDialog
      title="Mark settled"
      action="Mark settled"
      request={{ action: 'settle', sagaIds }}
      onClose={onClose}
    />
  );
}

export function EraseDialog({ sagaIds, onClose }: DialogProps): ReactNode {
  const [abandon, setAbandon] = useState(false);
  return (
    <RepairDialog
      title="Erase payloads"
      action="Erase for good"
      danger
      request={{ action: 'erase', sagaIds, abandon }}
      onClose={onClose}
    >
      <label className="check">
        <input type="checkbox" checked={abandon} onChange={({ target }) => setAbandon(target.checked)} />
        Abandon any work that is still to be done
      </label>
    </RepairDialog>
  );
}
