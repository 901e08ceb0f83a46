export const NEXT_DUE = `
-- For each sort of job, the milliseconds until its next one is due, or null if it has none. The sorts and the other
-- arguments are those of claim_jobs.
CREATE FUNCTION quadrille.next_due(p_sorts text[], p_suspect_after integer, p_others text[])
RETURNS TABLE (sort text, wait float8)
LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off
SET enable_bitmapscan = off
SET enable_sort = off
SET jit = off
AS $$
BEGIN
  RETURN QUERY
  SELECT given.sort, 1000 * extract(epoch FROM CASE WHEN given.sort = 'suspect' THEN (
      SELECT due_at FROM quadrille.jobs
      WHERE due_at IS NOT NULL AND crashes > 0 AND crashes + (state = 'running')::int >= p_suspect_after
        AND (release IS NULL OR release <> ALL (p_others))
      ORDER BY due_at LIMIT 1
    ) ELSE (
      SELECT due_at FROM quadrille.jobs
      WHERE due_at IS NOT NULL AND kind = given.sort AND crashes + (state = 'running')::int < p_suspect_after
        AND (release IS NULL OR release <> ALL (p_others))
      ORDER BY due_at LIMIT 1
    ) END - quadrille.now())::float8
  FROM unnest(p_sorts) AS given (sort);
END $$;
`;
