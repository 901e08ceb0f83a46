export interface Mutation {
  guarantee: string;
  /** What the library does once the mechanism is out. */
  without: string;
  /** Under libs/quadrille/src. */
  file: string;
  from: string;
  to: string;
  /** The file under test/library, and part of the name of the test that has to notice. */
  test: [file: string, name: string];
}

export const mutations: Mutation[] = [
  {
    guarantee: 'Atomic',
    without: "writes the outbox outside the caller's transaction",
    file: 'outbox/outbox.ts',
    from: 'runner.query(forSchema(',
    to: 'this.dataSource.query(forSchema(',
    test: ['outbox', 'publishes what commits'],
  },
  {
    guarantee: 'Atomic',
    without: 'commits the delete before the broker has acknowledged',
    file: 'relay/shard.ts',
    from: 'if (rows.length > 0) await',
    to: "await sql('COMMIT; BEGIN'); if (rows.length > 0) await",
    test: ['outbox', 'keeps events through a Kafka outage'],
  },
  {
    guarantee: 'Once',
    without: 'does not look in the inbox',
    file: 'steps/ledger.ts',
    from: 'if (this.seen.has(keyOf(identity))) return false;',
    to: 'if (this.seen.has(keyOf(identity))) return true;',
    test: ['steps', 'commits a step once'],
  },
  {
    guarantee: 'Ordered',
    without: 'lets events pass an earlier one of their key that has failed',
    file: 'steps/ledger.ts',
    from: 'const held = lane !== null &&',
    to: 'const held = false &&',
    test: ['steps', 'order through retries'],
  },
  {
    guarantee: 'Ordered',
    without: "trusts the relay's last position, past a transaction that commits late",
    file: 'relay/take.ts',
    from: ', ...late]',
    to: ']',
    test: ['outbox', 'commits long after later ones'],
  },
  {
    guarantee: 'One at a time',
    without: "takes no saga's lock",
    file: 'transaction/lock.ts',
    from: 'WHERE NOT pg_try_advisory_xact_lock(lock)',
    to: 'WHERE false',
    test: ['steps', 'while a request holds the lock'],
  },
  {
    guarantee: 'Undone exactly when done',
    without: 'compensates a step that had no effect',
    file: 'steps/marks.ts',
    from: 'return done.includes(step);',
    to: 'return true;',
    test: ['steps', 'compensates once'],
  },
  {
    guarantee: 'Undone exactly when done',
    without: 'runs a step whose cancellation came first',
    file: 'steps/handlers.ts',
    from: 'marks.isUndone(markedIn, sagaId, info.type)',
    to: 'false',
    test: ['steps', 'compensates once'],
  },
  {
    guarantee: 'No head-of-line blocking',
    without: 'retries a failing event in place',
    file: 'steps/queue.ts',
    from: 'entry.turn = failed(entry.turn, error);',
    to: 'return false;',
    test: ['failures', 'holds back only the later events'],
  },
  {
    guarantee: 'No head-of-line blocking',
    without: 'counts a lost connection as an attempt',
    file: 'steps/group.ts',
    from: 'if (exhausted || !connected || error instanceof Outage) return',
    to: 'if (exhausted) return',
    test: ['failures', 'connection that is cut'],
  },
  {
    guarantee: 'Durable time',
    without: 'fires a second early',
    file: 'database/migrations.ts',
    from: "'SELECT statement_timestamp()'",
    to: `$$SELECT statement_timestamp() + CASE WHEN current_query() LIKE '%due_at <=%' OR current_query() LIKE '%due_at -%' THEN interval '1 s' ELSE '0' END$$`,
    test: ['jobs', 'once and never early'],
  },
  {
    guarantee: 'Durable time',
    without: 'runs a claimed job that has since been withdrawn or run elsewhere',
    file: 'steps/ledger.ts',
    from: 'if (!job || state === undefined) return false;',
    to: 'if (!job) return false;',
    test: ['jobs', 'withdrawn after it fell due'],
  },
];
