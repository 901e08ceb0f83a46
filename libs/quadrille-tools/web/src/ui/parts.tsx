import type { UseQueryResult } from '@tanstack/react-query';
import { type CSSProperties, type ReactNode, useEffect, useState } from 'react';
import { Unreachable, useSystem } from '../api.js';
import { duration } from './words.js';

const HUES = [265, 165, 60, 350, 215, 130, 310, 25];

export function Heading(props: { title: string; about?: ReactNode; children?: ReactNode }): ReactNode {
  return (
    <header className="heading">
      <title>{`${props.title} · Quadrille`}</title>
      <div>
        <h1>{props.title}</h1>
        {props.about && <p className="muted">{props.about}</p>}
      </div>
      {props.children}
    </header>
  );
}

/** Keeps showing what it last read when a later reading fails, and says so. */
export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  return (
    <>
      {query.error && (
        <div className={query.error instanceof Unreachable && query.data !== undefined ? 'unreachable' : undefined}>
          <Alert>{query.error.message}</Alert>
        </div>
      )}
      {query.data === undefined ? query.isLoading && <p className="empty">Loading…</p> : children(query.data)}
    </>
  );
}

export function Alert({ children }: { children: ReactNode }): ReactNode {
  return (
    <p role="alert" className="alert">
      {children}
    </p>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain';

export function Badge({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

/** Each service has one colour on every page. */
export function useHue(): (service: string) => CSSProperties {
  const services = [...new Set(useSystem().choreography.handlers.map(({ service }) => service))];
  return (service) => ({ '--hue': HUES[services.indexOf(service) % HUES.length] ?? 240 }) as CSSProperties;
}

export function Service({ name }: { name: string }): ReactNode {
  return (
    <span className="service" style={useHue()(name)}>
      {name}
    </span>
  );
}

export function Ago({ time, exact }: { time: string; exact?: boolean }): ReactNode {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 2000);
    return () => clearInterval(timer);
  }, []);
  const age = now - Date.parse(time);
  return (
    <time dateTime={time} title={new Date(time).toLocaleString()}>
      {age < 10_000 && !exact ? 'just now' : `${duration(age)} ago`}
    </time>
  );
}

export function Choices<Value extends string>(props: {
  label: string;
  value: Value;
  options: readonly (readonly [Value, ReactNode])[];
  onChange: (value: Value) => void;
}): ReactNode {
  return (
    <div className="choices" role="group" aria-label={props.label}>
      {props.options.map(([value, label]) => (
        <button key={value} aria-pressed={value === props.value} onClick={() => props.onChange(value)}>
          {label}
        </button>
      ))}
    </div>
  );
}

export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(facts)
        .filter(([, value]) => Boolean(value))
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Table({ columns, children }: { columns: readonly string[]; children: ReactNode }): ReactNode {
  return (
    <div className="scrolls">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column}>{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
