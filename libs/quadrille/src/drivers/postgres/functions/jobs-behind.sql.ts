export const JOBS_BEHIND = `
-- Up to p_limit jobs that follow each head in its lane, whatever their state.
CREATE FUNCTION quadrille.jobs_behind(p_heads bigint[], p_sagas text[], p_lanes text[], p_limit integer)
RETURNS TABLE (head bigint, state text, seq bigint, kind text, "sagaId" text, lane text, subscription text, type text,
  topic text, "position" text, key bytea, value bytea, headers json, attempts integer, crashes integer, failed boolean,
  release text, optional boolean, undoes text, repeated boolean)
LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off
SET enable_bitmapscan = off
SET enable_sort = off
SET jit = off
AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
  SELECT given.head, state, seq, kind, saga_id, job.lane, subscription, type, topic, position, key, value, headers,
    attempts, crashes, failed_at IS NOT NULL, release, optional, undoes, started
  FROM unnest(p_heads, p_sagas, p_lanes) AS given (head, saga, lane), LATERAL (
    -- A range, which only jobs_saga can serve. See load_batch.
    SELECT * FROM quadrille.jobs
    WHERE (saga_id, lane, seq) > (given.saga, given.lane, given.head) AND saga_id <= given.saga
    ORDER BY saga_id, lane, seq LIMIT p_limit
  ) AS job WHERE job.saga_id = given.saga AND job.lane = given.lane;
END $$;
`;
