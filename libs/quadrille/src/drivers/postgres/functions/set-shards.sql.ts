export const SET_SHARDS = `
-- A service gives each event one of four shards by its key. An outbox with more has a trigger that chooses instead. So
-- all replicas change over at one moment, whatever their release or settings, and a key is never in two shards.
ALTER TABLE quadrille.outbox DROP CONSTRAINT IF EXISTS outbox_shard_check;

CREATE FUNCTION quadrille.choose_shard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  NEW.shard := (hashtext(NEW.aggregateid) & 2147483647) % TG_ARGV[0]::integer;
  RETURN NEW;
END $$;

-- Changes the number of shards, and moves the events that wait. Until it commits, nothing is emitted or published.
CREATE FUNCTION quadrille.set_shards(p_shards integer) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  IF p_shards IS NULL OR p_shards NOT BETWEEN 4 AND 64 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'An outbox has from 4 to 64 shards.';
  END IF;
  LOCK TABLE quadrille.outbox, quadrille.refusals;
  EXECUTE format('CREATE OR REPLACE TRIGGER choose_shard BEFORE INSERT ON quadrille.outbox
    FOR EACH ROW EXECUTE FUNCTION quadrille.choose_shard(%s)', p_shards);
  ALTER TABLE quadrille.outbox ENABLE ALWAYS TRIGGER choose_shard;
  -- With this transaction's id, a relay finds them as events that committed late, wherever its cursors are.
  UPDATE quadrille.outbox SET shard = (hashtext(aggregateid) & 2147483647) % p_shards, txid = pg_current_xact_id();
  UPDATE quadrille.refusals SET shard = (hashtext(key) & 2147483647) % p_shards;
END $$;
`;
