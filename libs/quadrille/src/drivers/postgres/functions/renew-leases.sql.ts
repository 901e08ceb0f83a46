export const RENEW_LEASES = `
-- Extends the leases of running jobs, or with a lease of 0 gives them back. It waits for no row: a locked one is being
-- finished. save_batch explains the ORDER BY, and why these are two statements.
CREATE FUNCTION quadrille.renew_leases(p_seqs bigint[], p_lease float8) RETURNS void
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off
SET enable_bitmapscan = off
SET enable_sort = off
SET jit = off
AS $$
DECLARE
  v_rows tid[];
BEGIN
  SELECT ARRAY(
    SELECT ctid FROM quadrille.jobs WHERE seq = ANY (p_seqs) AND state = 'running' ORDER BY seq FOR UPDATE SKIP LOCKED
  ) INTO v_rows;
  UPDATE quadrille.jobs SET due_at = quadrille.now() + p_lease * interval '1 ms',
    state = CASE WHEN p_lease = 0 THEN 'waiting' ELSE 'running' END
  WHERE ctid = ANY (v_rows);
END $$;
`;
