import { useOverview } from '../api.js';

/** Whether the console's server has stopped answering, so that all that is shown is old. */
export function useStale(): boolean {
  return useOverview().isError;
}

/** Whether the archive is known to have every event, as it must before a page may say that there is none. */
export function useCurrent(): boolean {
  const { data, isError } = useOverview();
  return !isError && data?.current === true;
}
