import type { ReactNode } from 'react';
import type { FailureGroup } from 'quadrille/operations';
import type { Overview } from '../../../src/console/api/system.js';
import type { Json } from '../api.js';
import { useHue } from '../ui/parts.js';
import { sum } from '../ui/words.js';
import type { Box, Drawing } from './layout.js';

export interface Traffic {
  /** Undefined if they are not known. */
  readonly counts?: Partial<Record<string, readonly number[]>>;
  readonly loading: boolean;
  readonly states: Overview['states'];
  readonly minutes: number;
  readonly failures: readonly Json<FailureGroup>[];
}

interface Props {
  readonly drawing: Drawing;
  readonly traffic: Traffic;
  readonly selected?: string;
  readonly onSelect: (id: string) => void;
}

/** Shrinks this far to fit, and then scrolls. */
const LEAST_SCALE = 0.65;

export function Diagram({ drawing, traffic, selected, onSelect }: Props): ReactNode {
  const { width, height, boxes, arrows } = drawing;
  const isBusy = (type: string): boolean => sum(traffic.counts?.[type]?.slice(-2) ?? []) > 0;
  return (
    <svg
      className="diagram"
      viewBox={`0 0 ${width} ${height}`}
      style={{ maxWidth: width, minWidth: width * LEAST_SCALE }}
    >
      <marker
        id="head"
        viewBox="0 0 8 8"
        refX="7"
        refY="4"
        markerWidth="8"
        markerHeight="8"
        markerUnits="userSpaceOnUse"
        orient="auto"
      >
        <path d="M0 0 8 4 0 8Z" fill="context-stroke" />
      </marker>
      {arrows.map(({ from, to, path, outside }) => {
        const isLit = selected === undefined ? isBusy(from) && isBusy(to) : [from, to].includes(selected);
        return (
          <path
            key={from + to}
            d={path}
            markerEnd="url(#head)"
            className={`arrow${outside ? ' outside' : ''}${isLit ? ' lit' : ''}`}
          />
        );
      })}
      {arrows.map(({ from, to, label, x, y, outside }) => (
        <text key={from + to} x={x} y={y + 4} fontStyle={outside ? 'italic' : undefined}>
          {label}
        </text>
      ))}
      {boxes.map((box) => (
        <foreignObject key={box.event.id} x={box.x} y={box.y} width={box.width} height={box.height}>
          <EventBox box={box} traffic={traffic} isSelected={box.event.id === selected} onSelect={onSelect} />
        </foreignObject>
      ))}
    </svg>
  );
}

export function failuresAt({ handlers }: Box, failures: Traffic['failures']): Json<FailureGroup>[] {
  return failures.filter(({ service, type }) =>
    handlers.some((one) => one.service === service && one.on.includes(type ?? '')),
  );
}

function EventBox(props: Pick<Props, 'traffic' | 'onSelect'> & { box: Box; isSelected: boolean }): ReactNode {
  const { box, traffic } = props;
  const hue = useHue();
  const counts = traffic.counts?.[box.event.id] ?? [];
  const rate = traffic.counts ? rateOf(sum(counts), traffic.minutes) : traffic.loading ? '…' : 'rate unknown';
  const failures = failuresAt(box, traffic.failures);
  const dead = sum(failures.map((one) => one.dead));
  const retrying = sum(failures.map((one) => one.retrying));
  const stateOf = (service: string): string => {
    const state = traffic.states[service] ?? 'running';
    return state === 'down' || failures.some((one) => one.service === service) ? 'failing' : state;
  };
  const undoes = (service: string): boolean =>
    box.handlers.some((one) => one.service === service && one.undoes !== undefined);
  return (
    <button
      className={`box ${box.role}${failures.length > 0 ? ' failing' : ''}`}
      aria-pressed={props.isSelected}
      onClick={() => props.onSelect(box.event.id)}
    >
      <strong>{box.event.type}</strong>
      <span className="line">
        <span className="muted">{box.role === 'deadline' ? 'deadline' : rate}</span>
        {dead > 0 && <span className="count">{dead.toLocaleString()} dead</span>}
        {dead === 0 && retrying > 0 && <span className="badge warn">{retrying.toLocaleString()} retrying</span>}
        {failures.length === 0 && <Sparkline counts={counts} />}
      </span>
      <span className="chips">
        {box.services.map((service) => (
          <span
            key={service}
            className={`service ${stateOf(service)}${undoes(service) ? ' undoes' : ''}`}
            style={hue(service)}
            title={traffic.states[service] && `${service}: ${traffic.states[service]}`}
          >
            {service}
          </span>
        ))}
      </span>
    </button>
  );
}

function rateOf(events: number, minutes: number): string {
  if (events === 0) return 'quiet';
  const perMinute = events / minutes;
  const [rate, unit] =
    perMinute >= 120 ? [perMinute / 60, 's'] : perMinute >= 0.1 ? [perMinute, 'min'] : [perMinute * 60, 'h'];
  return `${rate.toLocaleString(undefined, { maximumSignificantDigits: rate < 10 ? 2 : 3 })} / ${unit}`;
}

function Sparkline({ counts }: { counts: readonly number[] }): ReactNode {
  const peak = Math.max(1, ...counts);
  const bars = counts.map((count, at) => `M${at * 3 + 1} 14v${-1 - (count / peak) * 13}`);
  return (
    <svg className="sparkline" width={counts.length * 3} height={14} aria-hidden>
      <path d={bars.join('')} />
    </svg>
  );
}
