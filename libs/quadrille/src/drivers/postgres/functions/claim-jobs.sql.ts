export const CLAIM_JOBS = `
-- Takes the jobs that have been due longest, for p_lease milliseconds. A running job that is due was lost with its
-- process, which counts as one more crash. From p_suspect_after crashes on, a job's sort is 'suspect', not its kind.
CREATE FUNCTION quadrille.claim_jobs(
  -- How many to take of each sort.
  p_sorts text[], p_slots integer[],
  p_suspect_after integer,
  p_lease float8,
  -- The caller's running jobs, whose leases an outage may have let lapse.
  p_own bigint[],
  -- The other releases that are running. A job that was handed to one of them is left for it.
  p_others text[]
) RETURNS TABLE (seq bigint, kind text, "sagaId" text, lane text, subscription text, type text, topic text,
  "position" text, key bytea, value bytea, headers json, attempts integer, crashes integer, failed boolean,
  release text, optional boolean, undoes text, repeated boolean)
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off
SET enable_bitmapscan = off
SET enable_sort = off
SET jit = off
AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
  WITH due AS MATERIALIZED (
    SELECT job.* FROM unnest(p_sorts, p_slots) AS given (sort, slots), LATERAL (
      SELECT ctid AS address, started FROM quadrille.jobs
      WHERE due_at <= quadrille.now() AND kind = given.sort AND crashes + (state = 'running')::int < p_suspect_after
        AND seq <> ALL (p_own) AND (release IS NULL OR release <> ALL (p_others))
      ORDER BY due_at LIMIT given.slots FOR UPDATE SKIP LOCKED
    ) AS job WHERE given.sort <> 'suspect'
    UNION ALL
    -- "crashes > 0" is the condition of the index jobs_crashed.
    SELECT job.* FROM unnest(p_sorts, p_slots) AS given (sort, slots), LATERAL (
      SELECT ctid AS address, started FROM quadrille.jobs
      WHERE due_at <= quadrille.now() AND crashes > 0 AND crashes + (state = 'running')::int >= p_suspect_after
        AND seq <> ALL (p_own) AND (release IS NULL OR release <> ALL (p_others))
      ORDER BY due_at LIMIT given.slots FOR UPDATE SKIP LOCKED
    ) AS job WHERE given.sort = 'suspect'
  )
  -- By address, for the reason given in save_batch. A job that someone changed after this statement began has an
  -- address that it cannot see. That job stays due, for the next claim.
  UPDATE quadrille.jobs SET state = 'running', started = true, crashes = crashes + (state = 'running')::int,
    due_at = quadrille.now() + p_lease * interval '1 ms'
  FROM due WHERE jobs.ctid = due.address
  RETURNING seq, kind, saga_id, lane, subscription, type, topic, position, key, value, headers, attempts, crashes,
    failed_at IS NOT NULL, release, optional, undoes, due.started;
END $$;
`;
