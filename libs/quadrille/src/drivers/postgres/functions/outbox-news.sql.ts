export const OUTBOX_NEWS = `
-- What an idle relay polls. "emitted" tells whether the outbox has rows that an earlier snapshot could not see: those of
-- the transactions from p_unseen_from on, and of those in p_still_open. "snapshot" is for the next call.
CREATE FUNCTION quadrille.outbox_news(p_unseen_from xid8, p_still_open xid8[])
RETURNS TABLE (snapshot text, server text, emitted boolean, paused boolean, refusal text, retries smallint[])
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off
SET enable_bitmapscan = off
SET jit = off
AS $$
BEGIN
  RETURN QUERY
  SELECT pg_current_snapshot()::text AS snapshot,
    extract(epoch FROM pg_postmaster_start_time())::text AS server,
    -- In two parts, so that outbox_txid can serve each.
    EXISTS (SELECT FROM quadrille.outbox WHERE txid >= p_unseen_from)
      OR EXISTS (SELECT FROM quadrille.outbox WHERE txid = ANY (p_still_open)) AS emitted,
    EXISTS (SELECT FROM quadrille.pauses WHERE expires_at > quadrille.now()) AS paused,
    (SELECT error FROM quadrille.refusals LIMIT 1) AS refusal,
    ARRAY(SELECT DISTINCT shard FROM quadrille.refusals WHERE retry_at <= quadrille.now()) AS retries;
END $$;
`;
