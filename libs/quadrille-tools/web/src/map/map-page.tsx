import { type ReactNode, useMemo, useState } from 'react';
import { Link, useNavigate } from 'react-router';
import { useApi, useOverview, useSystem } from '../api.js';
import { Tiles } from '../sagas/tiles.js';
import { Badge, Choices, Empty, Heading, Service } from '../ui/parts.js';
import { counted, sum } from '../ui/words.js';
import { Diagram, failuresAt, type Traffic } from './diagram.js';
import { type Box, draw } from './layout.js';

const WINDOWS = [
  ['5', '5 min'],
  ['60', '1 h'],
  ['1440', '24 h'],
] as const;

export function MapPage(): ReactNode {
  const { choreography } = useSystem();
  const navigate = useNavigate();
  const [saga, setSaga] = useState(choreography.sagas[0]?.name ?? '');
  const [minutes, setMinutes] = useState<string>('5');
  const [notices, setNotices] = useState(false);
  const [selected, setSelected] = useState<string>();
  const drawing = useMemo(() => draw(choreography, saga, notices), [choreography, saga, notices]);
  const traffic: Traffic = {
    counts: useApi<Traffic['counts']>('rates', { minutes }, 2000).data ?? {},
    minutes: Number(minutes),
    failures: useOverview().data?.failures ?? [],
  };
  const box = drawing.boxes.find(({ event }) => event.id === selected);
  const views = [...choreography.sagas.map(({ name }) => [name, name] as const), ['', 'other events'] as const];

  return (
    <>
      <Heading title="Map" about="Drawn from what the services declare, with live traffic and failures.">
        <div className="controls">
          {saga && (
            <label className="check">
              <input type="checkbox" checked={notices} onChange={({ target }) => setNotices(target.checked)} /> Notices
            </label>
          )}
          <Choices label="Saga" value={saga} options={views} onChange={setSaga} />
          <Choices label="Rates over" value={minutes} options={WINDOWS} onChange={setMinutes} />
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
              onSelect={(id) => setSelected(id === selected ? undefined : id)}
            />
          )}
        </div>
        <aside>
          <Tiles onChoose={(state) => void navigate(`/sagas?state=${state}`)} />
          {box ? <Inspector box={box} traffic={traffic} /> : <Failures failures={traffic.failures} />}
          <Legend />
        </aside>
      </div>
    </>
  );
}

function Inspector({ box, traffic }: { box: Box; traffic: Traffic }): ReactNode {
  const { type, topic, scheduledIn } = box.event;
  return (
    <>
      <section className="card padded">
        <h2>{type}</h2>
        <p className="muted">
          {topic === undefined ? `Scheduled inside ${scheduledIn}.` : `On the topic ${topic}. `}
          {topic !== undefined && (
            <Link to={`/events?${new URLSearchParams({ type })}`}>
              {counted(sum(traffic.counts[type] ?? []), 'event')} in this window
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
      <Failures failures={failuresAt(box, traffic.failures)} />
    </>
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

function Failures({ failures }: Pick<Traffic, 'failures'>): ReactNode {
  return (
    <section className="card padded">
      <h2>Failing now</h2>
      {failures.length === 0 && <p className="muted">Nothing is failing.</p>}
      <ul className="stack">
        {failures.slice(0, 5).map(({ service, cause, type, error, dead, retrying }) => (
          <li key={service + cause}>
            <Service name={service} />{' '}
            <Badge tone={dead ? 'bad' : 'warn'}>{dead ? `${dead} dead` : `${retrying} retrying`}</Badge>
            <Link to="/dead-letters">{type ?? 'An unreadable message'}</Link>
            <span className="muted clamp">{error}</span>
          </li>
        ))}
      </ul>
    </section>
  );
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
    </ul>
  );
}
