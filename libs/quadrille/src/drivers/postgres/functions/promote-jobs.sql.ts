export const PROMOTE_JOBS = `
-- Makes due the first job of each lane, if it was only waiting for its turn. The caller holds the sagas' locks, so
-- nobody else changes a held job, and its row stays where this finds it.
CREATE FUNCTION quadrille.promote_jobs(p_sagas text[], p_lanes text[]) RETURNS TABLE (seq bigint)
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
  UPDATE quadrille.jobs SET state = 'waiting', due_at = quadrille.now()
  WHERE state = 'held' AND ctid = ANY (ARRAY(
    SELECT head.ctid FROM unnest(p_sagas, p_lanes) AS given (saga, lane), LATERAL (
      -- A range, which only jobs_saga can serve. See load_batch.
      SELECT ctid, saga_id, lane FROM quadrille.jobs
      WHERE (saga_id, lane, seq) > (given.saga, given.lane, 0) AND saga_id <= given.saga
      ORDER BY saga_id, lane, seq LIMIT 1
    ) AS head WHERE head.saga_id = given.saga AND head.lane = given.lane))
  RETURNING seq;
END $$;
`;
