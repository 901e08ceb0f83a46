import { useSearchParams } from 'react-router';

type Changes<Name extends string> = Partial<Record<Name, string | undefined>>;

/**
 * A page's filters, kept in its address so that they survive a reload, Back, and being sent to someone. One that is
 * empty is left out. A change that is `typed` replaces the last entry of the history, so that Back skips keystrokes.
 */
export function useFilters<Name extends string>(): [
  filters: Changes<Name>,
  change: (changes: Changes<Name>, options?: { typed?: boolean }) => void,
] {
  const [search, setSearch] = useSearchParams();
  const given = (entries: Iterable<[string, unknown]>): Record<string, string> =>
    Object.fromEntries([...entries].filter((entry): entry is [string, string] => Boolean(entry[1])));
  // Another filter has other pages.
  const { afterTime, afterId, ...filters } = given(search);
  return [
    filters as Changes<Name>,
    (changes, { typed = false } = {}) =>
      setSearch(given(Object.entries({ ...filters, ...changes })), { replace: typed }),
  ];
}
