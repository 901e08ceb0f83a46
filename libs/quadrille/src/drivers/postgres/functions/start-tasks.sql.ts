export const START_TASKS = `
-- Stores new tasks as claim_jobs would leave them, for a caller that runs them itself once its transaction has committed.
-- Their seqs rise in the order given. p_jobs is as for insert_jobs.
CREATE FUNCTION quadrille.start_tasks(p_jobs json, p_lease float8) RETURNS SETOF bigint
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
AS $$
BEGIN
  RETURN QUERY
  INSERT INTO quadrille.jobs (kind, state, started, due_at, saga_id, schedule_id, type, topic, position, key, value,
    headers, undoes)
  SELECT 'task', 'running', true, quadrille.now() + p_lease * interval '1 ms', saga_id, schedule_id, type, topic,
    position, decode(key, 'base64'), decode(value, 'base64'), headers::json, undoes
  FROM json_to_recordset(p_jobs) AS given (saga_id text, schedule_id text, type text, topic text, position text,
    key text, value text, headers text, undoes text)
  RETURNING seq;
END $$;
`;
