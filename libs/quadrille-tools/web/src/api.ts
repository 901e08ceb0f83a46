import { QueryClient, useMutation, type UseMutationResult, useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { SignOutView } from '../../src/console/access/routes.js';
import type { Overview, SystemView } from '../../src/console/api/system.js';

/** A value after its trip through JSON. */
export type Json<T> = T extends Date ? string : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

type Parameters = Record<string, string | null | undefined>;

/** The server gives an overview within three seconds, whatever hangs behind it. So it is the server that hangs. */
const OVERVIEW_TIMEOUT = 6000;
const READ_TIMEOUT = 65_000;

/** The console's own server is stopped, frozen or cut off. */
export class Unreachable extends Error {
  constructor() {
    super('The console’s server does not answer.');
  }
}

// By default nothing is asked while the browser thinks itself offline, and old figures stand with no sign.
export const queryClient = new QueryClient({
  defaultOptions: { queries: { retry: false, networkMode: 'always' }, mutations: { networkMode: 'always' } },
});

async function call<T>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<T> {
  const init = body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, { method, signal, ...init }).catch(() => {
    throw new Unreachable();
  });
  if (response.ok) return (await response.json()) as T;
  if (response.status === 401) void queryClient.invalidateQueries({ queryKey: ['session'] });
  const { detail } = (await response.json().catch(() => ({}))) as { detail?: string };
  // The console gives a detail with every error, so one without is a proxy's.
  if (detail === undefined && response.status >= 500) throw new Unreachable();
  throw new Error(detail ?? `The console answered ${response.status}.`);
}

/** Reads a route, and again `every` ms while the page is in view. A null path reads nothing. */
export function useApi<T>(
  path: string | null,
  parameters: Parameters = {},
  every?: number,
  timeout = READ_TIMEOUT,
): UseQueryResult<Json<T>> {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => !!entry[1]);
  const query = new URLSearchParams(given).toString();
  return useQuery({
    queryKey: [path, query],
    // A browser has six connections to a server, so a reading that no page wants any more must give its own up.
    queryFn: ({ signal }) =>
      call<Json<T>>('GET', `${path}?${query}`, undefined, AbortSignal.any([signal, AbortSignal.timeout(timeout)])),
    enabled: path !== null,
    refetchInterval: every,
  });
}

export function useChange(path: string): UseMutationResult<{ outcome?: string }, Error, object> {
  return useMutation({
    mutationFn: (body) => call('POST', path, body),
    onSettled: () => void queryClient.invalidateQueries(),
  });
}

export function post<T>(path: string, body: object): Promise<T> {
  return call('POST', path, body);
}

/** Ends the console's session, and then the provider's. */
export function useSignOut(): UseMutationResult<SignOutView, Error, void> {
  return useMutation({
    mutationFn: () => call<SignOutView>('DELETE', 'session'),
    onSuccess: ({ next }) => (next ? location.assign(next) : location.reload()),
  });
}

export function useOverview(): UseQueryResult<Json<Overview>> {
  return useApi<Overview>('overview', {}, 1500, OVERVIEW_TIMEOUT);
}

/** Pages are drawn only once it has been read. */
export function useSystem(): Json<SystemView> {
  return useQuery({
    queryKey: ['system', ''],
    queryFn: () => call<Json<SystemView>>('GET', 'system'),
    staleTime: Infinity,
  }).data!;
}
