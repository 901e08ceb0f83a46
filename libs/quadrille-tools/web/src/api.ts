import { QueryClient, useMutation, type UseMutationResult, useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { SignOutView } from '../../src/console/access/routes.js';
import type { Overview, SystemView } from '../../src/console/api/system.js';

/** A value after its trip through JSON. */
export type Json<T> = T extends Date ? string : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

type Parameters = Record<string, string | null | undefined>;

export const queryClient = new QueryClient({ defaultOptions: { queries: { retry: false } } });

async function call<T>(method: string, path: string, body?: object): Promise<T> {
  const init = body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, { method, ...init }).catch(() => {
    throw new Error('The console cannot be reached.');
  });
  if (response.ok) return (await response.json()) as T;
  if (response.status === 401) void queryClient.invalidateQueries({ queryKey: ['session'] });
  const { detail } = (await response.json().catch(() => ({}))) as { detail?: string };
  throw new Error(detail ?? `The console answered ${response.status}.`);
}

/** Reads a route, and again `every` ms while the page is in view. A null path reads nothing. */
export function useApi<T>(path: string | null, parameters: Parameters = {}, every?: number): UseQueryResult<Json<T>> {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => !!entry[1]);
  const query = new URLSearchParams(given).toString();
  return useQuery({
    queryKey: [path, query],
    queryFn: () => call<Json<T>>('GET', `${path}?${query}`),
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
  return useApi<Overview>('overview', {}, 2000);
}

/** Pages are drawn only once it has been read. */
export function useSystem(): Json<SystemView> {
  return useQuery({
    queryKey: ['system', ''],
    queryFn: () => call<Json<SystemView>>('GET', 'system'),
    staleTime: Infinity,
  }).data!;
}
