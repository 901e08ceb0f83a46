const UNITS = { d: 86_400_000, h: 3_600_000, min: 60_000 };

export function duration(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, one]) => ms >= 2 * one) ?? [];
  if (size) return `${Math.round(ms / size)} ${unit}`;
  return ms < 1000 ? `${Math.max(0, Math.round(ms))} ms` : `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
}

export function between(from: string, to: string): number {
  return Date.parse(to) - Date.parse(from);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString()} ${noun}${count === 1 ? '' : 's'}`;
}

export function listed(names: readonly string[]): string {
  return new Intl.ListFormat('en-GB').format(names);
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, one) => total + one, 0);
}

export function sagaPath(id: string): string {
  return `/sagas/${encodeURIComponent(id)}`;
}
