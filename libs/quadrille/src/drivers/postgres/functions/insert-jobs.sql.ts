export const INSERT_JOBS = `
-- Stores jobs, in the order given. "at" is in milliseconds since 1970, and takes the place of "after".
CREATE FUNCTION quadrille.insert_jobs(p_jobs json) RETURNS void
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
AS $$
BEGIN
  INSERT INTO quadrille.jobs (kind, saga_id, lane, schedule_id, subscription, type, topic, position, key, value,
    headers, crashes, state, attempts, error, stack, release, optional, undoes, due_at, failed_at)
  SELECT kind, saga_id, lane, schedule_id, subscription, type, topic, position, decode(key, 'base64'),
    decode(value, 'base64'), headers::json, crashes, state, attempts, error, stack, release, optional, undoes,
    coalesce(to_timestamp(at / 1000), CASE WHEN state = 'waiting' THEN quadrille.now() + after * interval '1 ms' END),
    CASE WHEN error IS NOT NULL THEN quadrille.now() END
  FROM json_to_recordset(p_jobs) AS given (kind text, saga_id text, lane text, schedule_id text, subscription text,
    type text, topic text, position text, key text, value text, headers text, crashes int, at float8, undoes text,
    state text, after float8, attempts int, error text, stack text, release text, optional bool);
END $$;
`;
