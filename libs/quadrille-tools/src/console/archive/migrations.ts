/** The `console` schema, one version an element. A released one is never edited. */
export const MIGRATIONS: readonly string[] = [
  `
CREATE TABLE console.archive (id uuid PRIMARY KEY);
INSERT INTO console.archive VALUES (gen_random_uuid());

-- Every message of every topic, less the hidden fields.
CREATE TABLE console.events (
  seq bigint GENERATED ALWAYS AS IDENTITY,
  time timestamptz NOT NULL,
  readable boolean NOT NULL,
  masked boolean NOT NULL,
  id text COLLATE "C" NOT NULL,
  source text COLLATE "C" NOT NULL,
  type text COLLATE "C",
  topic text NOT NULL,
  key text COLLATE "C" NOT NULL,
  position text NOT NULL,
  causation_id text,
  traceparent text,
  payload text NOT NULL,
  PRIMARY KEY (id, source)
);
CREATE INDEX events_time ON console.events (time, seq);
CREATE INDEX events_type ON console.events (type, time, seq);
CREATE INDEX events_key ON console.events (key, time, seq);

-- How many events of each type fell in each ten seconds of the last day.
CREATE TABLE console.counts (
  time timestamptz NOT NULL,
  type text NOT NULL,
  events integer NOT NULL,
  PRIMARY KEY (time, type)
);

-- A row for each key that has begun or ended a saga.
CREATE TABLE console.sagas (
  id text COLLATE "C" PRIMARY KEY,
  saga text NOT NULL,
  -- What its events say. Its state is the same, unless a review has found it stuck.
  progress text NOT NULL CHECK (progress IN ('running', 'completed', 'compensated')),
  stuck_because text,
  state text NOT NULL GENERATED ALWAYS AS (CASE WHEN stuck_because IS NULL THEN progress ELSE 'stuck' END) STORED,
  started_at timestamptz NOT NULL,
  last_at timestamptz NOT NULL,
  last_type text,
  events integer NOT NULL,
  review_at timestamptz
);
CREATE INDEX sagas_started ON console.sagas (started_at, id);
CREATE INDEX sagas_state ON console.sagas (state, started_at, id);
CREATE INDEX sagas_review ON console.sagas (review_at) WHERE review_at IS NOT NULL;

-- Who retried, discarded or replayed what. The outcome is null until it is known.
CREATE TABLE console.actions (
  seq bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  time timestamptz NOT NULL DEFAULT now(),
  who text NOT NULL,
  action text NOT NULL,
  subject text NOT NULL,
  detail json NOT NULL,
  outcome text
);

CREATE TABLE console.sessions (
  digest text PRIMARY KEY,
  who text NOT NULL,
  expires_at timestamptz NOT NULL
);
`,
  `
-- What the OpenID provider is shown at sign-out. Null for a session that began with the token.
ALTER TABLE console.sessions ADD id_token text
`,
  `
-- The event's context as JSON, less the hidden fields.
ALTER TABLE console.events ADD context text
`,
  `
ALTER TABLE console.sagas DROP CONSTRAINT sagas_progress_check,
  ADD CHECK (progress IN ('running', 'completed', 'compensated', 'settled')) NOT VALID;

-- The sagas whose payloads an operator has erased. What they published until then is never archived whole again.
CREATE TABLE console.erasures (key text COLLATE "C" PRIMARY KEY, time timestamptz NOT NULL);

-- The replays that were asked for with an id, so that a repeated request sends nothing. The outcome is null until known.
CREATE TABLE console.replays (
  id uuid PRIMARY KEY,
  time timestamptz NOT NULL DEFAULT now(),
  subject text NOT NULL,
  failed boolean NOT NULL DEFAULT false,
  outcome text
)
`,
];
