import { LOCK_SPACE } from '../schema.js';

export const LOCK_SHARDS = `
-- Begins a relay's pass, in a transaction that the caller has opened. It tries the shards' locks, and answers with those
-- that this relay may publish now: none during a pause. It also leaves them in a setting, for take_events.
CREATE FUNCTION quadrille.lock_shards(p_shards integer[], p_takeover_after bigint)
RETURNS TABLE (shards integer[], paused boolean, mark text, snapshot text, server text)
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
AS $$
BEGIN
  -- These last until the transaction ends.
  PERFORM
    set_config('quadrille.shards', ARRAY(
      SELECT id FROM unnest(p_shards) AS id WHERE pg_try_advisory_xact_lock(${LOCK_SPACE}, id))::text, true),
    -- The outbox swings between empty and huge, so its statistics mislead the planner in all that follows.
    set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true), set_config('jit', 'off', true),
    -- Losing the commit only repeats a batch.
    set_config('synchronous_commit', 'off', true),
    -- Postgres ends the session of a relay that goes quiet, so that another can take over.
    set_config('idle_in_transaction_session_timeout', (2 * p_takeover_after)::text, true),
    CASE WHEN current_setting('transaction_timeout', true) IS NOT NULL
      THEN set_config('transaction_timeout', (4 * p_takeover_after)::text, true) END;

  -- A statement of its own, whose snapshot is newer than the locks: whoever pauses writes a row, then waits for each lock.
  RETURN QUERY
  SELECT
    set_config('quadrille.shards', CASE WHEN pause.active THEN '{}' ELSE current_setting('quadrille.shards') END, true)::int[] AS shards,
    pause.active AS paused,
    -- Every pause changes this. Its own row is deleted when it ends, and an idle relay may never have seen that, so a
    -- pause also rewrites the service's row. A start of the service does too, which does no harm.
    (SELECT coalesce(sum(xmin::text::bigint), 0)::text FROM quadrille.services) AS mark,
    -- For the next cursor. It is no newer than the snapshot of take_events, so it claims no row that the take missed.
    pg_current_snapshot()::text AS snapshot,
    extract(epoch FROM pg_postmaster_start_time())::text AS server
  FROM (SELECT EXISTS (SELECT FROM quadrille.pauses WHERE expires_at > quadrille.now()) AS active OFFSET 0) AS pause;
END $$;
`;
