export const RELEASES_BESIDE = `
-- The releases that have replicas, in the order of their deployment. The caller's own comes without its routes.
CREATE FUNCTION quadrille.releases_beside(p_own text) RETURNS json
LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan
SET jit = off
AS $$
BEGIN
  RETURN (
    SELECT coalesce(json_agg(releases ORDER BY since, id), '[]') FROM (
      SELECT release AS id, max(since) AS since, bool_and(stopped) AS stopped,
        min(routes::text) FILTER (WHERE release <> p_own) AS routes
      FROM quadrille.replicas GROUP BY release
    ) AS releases);
END $$;
`;
