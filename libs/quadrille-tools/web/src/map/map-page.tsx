import { type ReactNode, useMemo } from 'react';
import { Link, useNavigate } from 'react-router';
import { useApi, useOverview, useSystem } from '../api.js';
import { Tiles } from '../sagas/tiles.js';
import { useCurrent } from '../shell/freshness.js';
import { useFilters } from '../ui/filters.js';
import { Choices, Empty, Heading, Service } from '../ui/parts.js';
import { counted, sum } from '../ui/words.js';
import { Diagram, type Traffic } from './diagram.js';
import { Failing } from './failing.js';
import { type Box, draw, type Drawing } from './layout.js';

const WINDOWS = [
  ['5', '5 min'],
  ['60', '1 h'],
  ['1440', '24 h'],
] as const;

export function MapPage(): ReactNode {
  const { choreography } = useSystem();
  const navigate = useNavigate();
  const [filters, change] = useFilters<'saga' | 'others' | 'minutes' | 'notices' | 'event'>();
  const names = choreography.sagas.map(({ name }) => name);
  const saga = filters.others ? '' : (names.find((name) => name === filters.saga) ?? names[0] ?? '');
  const [minutes] = WINDOWS.find(([value]) => value === filters.minutes) ?? WINDOWS[0];
  const [notices, selected] = [filters.notices !== undefined, filters.event];
  const drawing = useDrawing(saga, notices);
  const rates = useApi<NonNullable<Traffic['counts']>>('rates', { minutes }, 2000);
  const overview = useOverview();
  const isCurrent = useCurrent();
  const traffic: Traffic = {
    counts: isCurrent && !rates.isError ? rates.data : undefined,
    loading: rates.isPending || overview.isPending,
    minutes: Number(minutes),
    failures: overview.data?.failures ?? [],
    states: overview.data?.states ?? {},
  };
  const box = drawing.boxes.find(({ event }) => event.id === selected);
  const views = [...names.map((name) => [name, name] as const), ['', 'other events'] as const];

  return (
    <>
      <Heading title="Map" about="Drawn from what the services declare, with live traffic and failures.">
        <div className="controls">
          {saga && (
            <label className="check">
              <input
                type="checkbox"
                checked={notices}
                onChange={({ target }) => change({ notices: target.checked ? 'yes' : '' })}
              />{' '}
              Notices
            </label>
          )}
          <Choices
            label="Saga"
            value={saga}
            options={views}
            onChange={(name) => change({ saga: name, others: name ? '' : 'yes' })}
          />
          <Choices
            label="Rates over"
            value={minutes}
            options={WINDOWS}
            onChange={(value) => change({ minutes: value })}
          />
        </div>
      </Heading>
      <div className="map">
        <div className="card canvas">
          {drawing.boxes.length === 0 ? (
            <Empty title="Every event belongs to a saga." />
          ) : (
            <Diagram
              drawing={drawing}
              traffic={traffic}
              selected={box?.event.id}
              onSelect={(id) => change({ event: id === selected ? '' : id })}
            />
          )}
        </div>
        <aside>
          {box && <Inspector box={box} traffic={traffic} />}
          <Failing box={box} />
          <Tiles onChoose={(state) => void navigate(`/sagas?state=${state}`)} />
          <Legend />
        </aside>
      </div>
    </>
  );
}

function useDrawing(saga: string, notices: boolean): Drawing {
  const { choreography } = useSystem();
  return useMemo(() => draw(choreography, saga, notices), [choreography, saga, notices]);
}

function Inspector({ box, traffic }: { box: Box; traffic: Traffic }): ReactNode {
  const { type, topic, scheduledIn } = box.event;
  return (
    <section className="card padded">
      <h2>{type}</h2>
      <p className="muted">
        {topic === undefined ? `Scheduled inside ${scheduledIn}.` : `On the topic ${topic}. `}
        {topic !== undefined && (
          <Link to={`/events?${new URLSearchParams({ type })}`}>
            {traffic.counts ? `${counted(sum(traffic.counts[type] ?? []), 'event')} in this window` : 'See its events'}
          </Link>
        )}
      </p>
      <ul className="stack">
        {box.handlers.map((handler) => (
          <li key={handler.id}>
            <Service name={handler.service} /> <span className="muted">{roleOf(handler)}</span>
            <code>{handler.name}</code>
          </li>
        ))}
      </ul>
    </section>
  );
}

function roleOf(handler: Box['handlers'][number]): string {
  const { kind, on, by, undoes, join, cron, timeZone, onGiveUp, concurrency, rate } = handler;
  const words = [
    join ? ` that joins ${on.join(' and ')}${join === 'all' ? '' : ', by item'}` : '',
    by ? ` by ${by}` : '',
    undoes ? ` ${kind === 'task' ? 'that undoes' : 'of'} ${undoes}` : '',
    cron ? ` at ${cron}, ${timeZone} time` : '',
    concurrency ? `, ${concurrency} at once` : '',
    rate ? `, ${Number(rate.perSecond.toPrecision(3))} a second` : '',
    onGiveUp ? `, gives up with ${onGiveUp}` : '',
  ];
  return kind + words.join('');
}

function Legend(): ReactNode {
  return (
    <ul className="card padded legend muted">
      <li>
        <i className="box event" /> An event, and who reacts to it
      </li>
      <li>
        <i className="box deadline" /> A deadline
      </li>
      <li>
        <i className="box failure" /> The saga has failed
      </li>
      <li>
        <i className="box success" /> It has ended well
      </li>
      <li>
        <i className="dotted" /> Someone outside acts
      </li>
      <li>
        <i>↺</i> That service compensates
      </li>
      <li>
        <i className="service failing">!</i> It is down or failing
      </li>
      <li>
        <i className="service unknown">?</i> Its state is unknown
      </li>
    </ul>
  );
}
