export const TRY_LOCK_SAGAS = `
-- Takes the locks that are free, until the transaction ends. "busy" has the positions of the others, counted from 1, and
-- "now" is in milliseconds since 1970.
CREATE FUNCTION quadrille.try_lock_sagas(p_locks bigint[]) RETURNS TABLE (now text, busy integer[])
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
AS $$
BEGIN
  RETURN QUERY
  SELECT floor(extract(epoch FROM quadrille.now()) * 1000)::text AS now, ARRAY(
    SELECT at::int FROM unnest(p_locks) WITH ORDINALITY AS saga (lock, at) WHERE NOT pg_try_advisory_xact_lock(lock)
  ) AS busy;
END $$;
`;
