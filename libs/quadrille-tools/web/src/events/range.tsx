import { type ReactNode, type SyntheticEvent, useState } from 'react';
import { useFilters } from '../ui/filters.js';

type End = 'from' | 'until';

const ENDS = { from: ['From', 'Starting time'], until: ['Until', 'Ending time'] } as const;
/** How an end is kept in the address: in the browser's time zone, with or without a time of day. */
const KEPT = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d)?)?$/;

export interface Range {
  /** In ISO 8601. `until` is the first moment that is left out. */
  readonly from?: string;
  readonly until?: string;
  /** Why what the fields show is no range. Nothing may then be listed or replayed, lest a bound be ignored. */
  readonly error?: string;
  readonly fields: ReactNode;
}

/** A date with no time stands for its whole day. */
export function useRange(): Range {
  const [filters, change] = useFilters<End>();
  // A field that is partly filled in has no value, and fires no change.
  const [partial, setPartial] = useState<Record<string, boolean>>({});
  const watch = (label: string) => (event: SyntheticEvent<HTMLInputElement>) => {
    const { badInput } = event.currentTarget.validity;
    setPartial((before) => ({ ...before, [label]: badInput }));
  };

  const fields = (['from', 'until'] as const).map((end) => {
    const [date = '', time = ''] = filters[end]?.split('T') ?? [];
    const keep = (...parts: [string, string]): void =>
      change({ [end]: parts.join('T').replace(/T$/, '') }, { typed: true });
    const [dateLabel, timeLabel] = ENDS[end];
    const watching = (label: string): object => ({
      onKeyUp: watch(label),
      onBlur: watch(label),
      onInput: watch(label),
    });
    return (
      <div key={end} className="bound">
        <label>
          {dateLabel}
          <input
            type="date"
            max="9998-12-31"
            value={date}
            onChange={({ target }) => keep(target.value, time)}
            {...watching(dateLabel)}
          />
        </label>
        <input
          type="time"
          step={1}
          aria-label={timeLabel}
          value={time}
          onChange={({ target }) => keep(date, target.value)}
          {...watching(timeLabel)}
        />
      </div>
    );
  });

  const errorAt = (end: End): string | undefined => {
    const [dateLabel, timeLabel] = ENDS[end];
    const kept = filters[end];
    if (partial[dateLabel]) return `The ${dateLabel} date is not complete. Finish it, or clear it.`;
    if (partial[timeLabel])
      return `The ${dateLabel} time is not complete. Finish it, or clear it to take the whole day.`;
    if (kept?.startsWith('T')) return `${dateLabel} has a time and no date.`;
    return kept && !momentOf(kept, end) ? `${dateLabel} is not a date: “${kept}”.` : undefined;
  };
  const [from, until] = [momentOf(filters.from, 'from'), momentOf(filters.until, 'until')];
  const backwards = from && until && until <= from ? 'The range must end after it begins.' : undefined;
  return { from, until, error: errorAt('from') ?? errorAt('until') ?? backwards, fields };
}

function momentOf(kept: string | undefined, end: End): string | undefined {
  if (kept === undefined || !KEPT.test(kept)) return undefined;
  const [date = '', time] = kept.split('T');
  const moment = new Date(`${date}T${time ?? '00:00'}`);
  // Date would take 30 February for a day in March.
  if (moment.getDate() !== Number(date.slice(-2))) return undefined;
  if (time === undefined && end === 'until') moment.setDate(moment.getDate() + 1);
  return moment.toISOString();
}
