import { succeedsWithin } from '../../util/waiting.js';
import type { TestServer } from './dialect.js';
import type { Move } from './move.js';
import { newNotes, type Notes } from './notes.js';
import type { ServiceDatabase } from './parts/service-database.js';
import type { RunningSystem } from './running-system.js';
import { codeOf, type QueryResult, type Send, type Statement } from './statements.js';
import { jsonOf, type Trace } from './trace.js';

/** Milliseconds after which a move that neither sends a statement nor ends is taken to wait for the other in memory. */
const PATIENCE = 5000;
/** One that has sent so many statements in a row may be polling for the other, which then gets a turn. */
const MAX_IN_A_ROW = 500;
/** What every statement gets once one has failed. */
const ABORTED = '25P02';
const NAMES = ['A', 'B'] as const;

/** What happened to a statement. One that waited has two lines. */
export interface Line {
  readonly party: (typeof NAMES)[number];
  readonly statement: Pick<Statement, 'kind' | 'text' | 'values'>;
  readonly waits?: boolean;
  readonly rows?: { readonly json: string; readonly rowCount: number | null };
  readonly error?: unknown;
}

export interface Interleaving {
  /** Of each move. */
  readonly notes: readonly [Notes, Notes];
  readonly lines: readonly Line[];
  /** They could not be held to an order, so this run shows nothing. */
  readonly isStalled: boolean;
}

interface Request extends PromiseWithResolvers<QueryResult> {
  readonly statement: Statement;
  readonly send: Send;
  /** Set once it is sent. It never rejects. */
  flight?: Promise<unknown>;
  answer?: { readonly result: QueryResult } | { readonly error: unknown };
}

interface Party {
  readonly name: Line['party'];
  readonly move: Move;
  readonly notes: Notes;
  /** Its statements that have had no answer, in order. Only the first is ever on the server. */
  readonly requests: Request[];
  running?: Promise<void>;
  isDone: boolean;
}

/**
 * Runs two moves at once: A as far as a statement that is left to choice, B until it ends or has to wait for a lock,
 * the rest of A, and the rest of B.
 *
 * For two transactions at READ COMMITTED, those orders and their mirror images show all that any order can. Neither
 * sees the other's writes before its commit, so it only matters which statements of the later one come before the
 * commit of the earlier one, and which of them waits.
 *
 * Only one move's code runs at any time, since the other has neither its statement sent nor its answer delivered. So
 * whatever is sent belongs to the one whose turn it is, and the same choices give the same run.
 */
export class Interleaver {
  private readonly parties: readonly [Party, Party];
  private readonly lines: Line[] = [];
  private readonly causes = new Map<string, string>();
  private current: Party;
  private inARow = 0;
  private mayStop: 'not yet' | 'yes' | 'no more' = 'not yet';
  private changed?: () => void;

  /** `traceOfB` is from a run by itself. */
  constructor(
    private readonly running: RunningSystem,
    private readonly database: ServiceDatabase,
    moves: readonly [Move, Move],
    private readonly traceOfB: Trace,
  ) {
    const partyOf = (at: 0 | 1): Party => ({
      name: NAMES[at],
      move: moves[at],
      notes: newNotes(),
      requests: [],
      isDone: false,
    });
    this.parties = [partyOf(0), partyOf(1)];
    this.current = this.parties[0];
  }

  async run(): Promise<Interleaving> {
    const { running, parties } = this;
    const { notes: outer, tap, mayGiveUp } = running;
    running.mayGiveUp = []; // One that gives up is rolled back, whatever it overlaps.
    running.tap = (database, statement, send) => (database === this.database ? this.hold(statement, send) : send());
    let isStalled: boolean;
    try {
      this.turnTo(parties[0]);
      isStalled = !(await this.conduct());
    } finally {
      running.tap = tap;
      await this.letGo();
      [running.notes, running.mayGiveUp] = [outer, mayGiveUp];
    }
    const notes = [parties[0].notes, parties[1].notes] as const;
    for (const own of notes) {
      outer.published.push(...own.published);
      outer.readEvents.push(...own.readEvents);
      outer.replaced.push(...own.replaced);
      outer.escape ??= own.escape;
    }
    outer.causes = this.causes;
    return { notes, lines: this.lines, isStalled };
  }

  private get server(): Promise<TestServer> {
    return this.running.servers.holding(this.database.url);
  }

  private get other(): Party {
    return this.parties[this.current === this.parties[0] ? 1 : 0];
  }

  /** Resolves to false if it stalls. */
  private async conduct(): Promise<boolean> {
    for (;;) {
      const { current, other } = this;
      if (!(await this.nextOf(current))) return false;
      const [request] = current.requests;
      if (!request) {
        await this.pass();
        if (other.isDone) return true;
      } else if (!request.flight && (this.stopsAt(request.statement) || this.hogs())) {
        await this.pass();
      } else {
        await this.carryOut(request);
      }
    }
  }

  private async carryOut(request: Request): Promise<void> {
    const { current, other } = this;
    // A statement that was waiting may have been let in by the last one, and must not race the next.
    if (!request.flight) await this.isWaiting(other);
    request.flight ??= request.send().then(
      (result) => (request.answer = { result }),
      (error: unknown) => (request.answer = { error }),
    );
    if (!other.running || other.isDone) await request.flight;
    if (!(await this.isWaiting(current))) return this.deliver(request);

    this.note(request, { waits: true });
    if (!(await this.isWaiting(other))) return this.pass();
    const victim = await this.breakDeadlock();
    if (victim !== current) await this.pass();
  }

  private stopsAt({ kind, lock }: Statement): boolean {
    if (this.mayStop !== 'yes' || this.current !== this.parties[0] || kind === 'bookkeeping') return false;
    // B could do nothing but wait for this saga's lock.
    if (kind !== 'begin' && lock !== undefined && lock === this.traceOfB.lock) return false;
    return this.running.chooser.choose(['', '']) === 1;
  }

  private hogs(): boolean {
    return ++this.inARow > MAX_IN_A_ROW && this.other.running !== undefined && !this.other.isDone;
  }

  /** Waits until a party's statement has either been answered or found to wait for a lock. */
  private async isWaiting({ requests: [request] }: Party): Promise<boolean> {
    while (request?.flight && !request.answer) {
      if (await (await this.server).isBlocked(request.statement)) return true;
    }
    return false;
  }

  /**
   * Postgres would wait for a second, and then end whichever transaction it happened to look at. This tries each. MySQL
   * ends the one that has written less, at once, so it never comes to this.
   */
  private async breakDeadlock(): Promise<Party> {
    const victim = this.parties[this.running.chooser.choose(['', ''])]!;
    const request = victim.requests[0]!;
    await (await this.server).cancel(request.statement);
    await request.flight;
    if (request.answer && 'error' in request.answer) {
      Object.assign(request.answer.error as Error, { code: '40P01', message: 'deadlock detected' });
    }
    return victim;
  }

  private deliver(request: Request): void {
    const answer = request.answer!;
    this.current.requests.shift();
    if (request.statement.kind === 'data' && this.mayStop === 'not yet') this.mayStop = 'yes';
    if ('error' in answer) {
      if (codeOf(answer.error) !== ABORTED) this.note(request, answer);
      return request.reject(answer.error);
    }
    const { rows, rowCount } = [answer.result].flat().at(-1)!;
    if (request.statement.kind !== 'bookkeeping')
      this.note(request, { rows: { json: jsonOf(rows.slice(0, 5)), rowCount } });
    request.resolve(answer.result);
  }

  private note({ statement: { kind, text, values } }: Request, what: Partial<Line>): void {
    this.lines.push({ party: this.current.name, statement: { kind, text, values }, ...what });
  }

  /** Ends a turn. The events that have been committed meanwhile get the ids that they would have had in a run alone. */
  private async pass(): Promise<void> {
    const { cause, name } = this.current.move;
    for (const id of await this.database.newIds()) if (!this.causes.has(id)) this.causes.set(id, cause ?? name);
    this.mayStop = 'no more';
    this.turnTo(this.other);
  }

  private turnTo(party: Party): void {
    [this.current, this.running.notes, this.inARow] = [party, party.notes, 0];
    if (party.running) return;
    party.running = this.running.perform(party.move).then(() => undefined);
    const done = (): void => {
      party.isDone = true;
      this.changed?.();
    };
    party.running.then(done, done);
  }

  private hold(statement: Statement, send: Send): Promise<QueryResult> {
    const request: Request = { ...Promise.withResolvers(), statement, send };
    this.current.requests.push(request);
    this.changed?.();
    return request.promise;
  }

  /** Waits until a party sends a statement or ends. It fails if the party seems to need something that the other has. */
  private async nextOf(party: Party): Promise<boolean> {
    while (party.requests.length === 0 && !party.isDone) {
      const changed = new Promise<void>((resolve) => (this.changed = resolve));
      if (!this.other.running || this.other.isDone) await changed;
      else if (!(await succeedsWithin(PATIENCE, changed))) return false;
    }
    return true;
  }

  /** Lets both run to their ends as they please. */
  private async letGo(): Promise<void> {
    for (const request of this.parties.flatMap(({ requests }) => requests.splice(0))) {
      const { flight, send, resolve, reject } = request;
      if (!flight) send().then(resolve, reject);
      void flight?.then(() =>
        'error' in request.answer! ? reject(request.answer.error) : resolve(request.answer!.result),
      );
    }
    await Promise.all(this.parties.map(async ({ running }) => running));
  }
}
