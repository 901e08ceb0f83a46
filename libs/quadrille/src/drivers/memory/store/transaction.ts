import type { Changes } from '../../../model/changes.js';
import type { NewEvent } from '../../../model/events/write.js';
import type { RequestReport } from '../../../model/repairs/requests.js';
import type { StateChanges, StateQuery, StateRow } from '../../../model/saga-state.js';
import {
  type BatchQuery,
  type FailureKind,
  type HandlerSession,
  type Limits,
  NO_ROWS,
  type Opened,
  type Saved,
  type SessionOwner,
  type StoreTransaction,
} from '../../../ports/saga-store.js';
import { sessionScope } from '../../../ports/session-scope.js';
import { succeedsWithin } from '../../../util/waiting.js';
import { load, prepare } from './batches.js';
import { readState, writeState } from './state.js';
import type { Tables } from './tables.js';

/** There is no ORM here, so a transaction is its own client: `tx.manager` in a handler, and what `emit` takes. */
export class MemoryTransaction implements StoreTransaction {
  /** A test sets these, as a handler's statements would. */
  hasState = false;
  isFull = false;
  private state: 'open' | 'ended' | 'lost' = 'open';
  private readonly ended = Promise.withResolvers<void>();
  private readonly onCommit: (() => void)[] = [];
  private readonly stateChanges: StateChanges[] = [];
  private session?: HandlerSession;
  private idle?: NodeJS.Timeout;

  /** `holders` has the transaction that holds each saga's lock. */
  constructor(
    private readonly tables: Tables,
    private readonly holders: Map<string, MemoryTransaction>,
  ) {}

  async tryLock(sagaIds: readonly string[], { idleTimeout }: Limits, query?: BatchQuery): Promise<Opened> {
    this.use();
    const busy = new Set(sagaIds.filter((sagaId) => this.holders.has(sagaId)));
    for (const sagaId of sagaIds) if (!busy.has(sagaId)) this.holders.set(sagaId, this);
    if (idleTimeout > 0) this.idle = setTimeout(() => this.abandon(), idleTimeout).unref();
    return { now: new Date(this.tables.now()), busy, rows: query ? load(this.tables, query) : NO_ROWS };
  }

  async lock(sagaId: string, limits: Limits, query?: BatchQuery, wait?: number): Promise<Opened> {
    const until = performance.now() + (wait ?? 0);
    for (let holder; (holder = this.holders.get(sagaId));) {
      if (wait === undefined) await holder.ended.promise;
      else if (!(await succeedsWithin(Math.max(0, until - performance.now()), holder.ended.promise))) break;
    }
    return this.tryLock([sagaId], limits, query);
  }

  async readState(query: StateQuery): Promise<StateRow[]> {
    this.use();
    const own = new Map(this.tables.state);
    for (const changes of this.stateChanges) writeState(own, changes);
    return readState(own, query);
  }

  async writeState(changes: StateChanges): Promise<void> {
    this.use();
    this.stateChanges.push(changes);
  }

  async report(report: RequestReport): Promise<void> {
    this.use();
    this.onCommit.push(() => this.tables.reports.push(report));
  }

  async lend<T>(owner: SessionOwner, work: (session: HandlerSession) => T | Promise<T>): Promise<T> {
    this.use();
    const isOpen = (): boolean => this.session === session;
    const session: HandlerSession = (this.session = {
      owner,
      client: this,
      get isOpen() {
        return isOpen();
      },
      admit(type) {
        if (!isOpen()) throw new Error(`The transaction is over: ${owner.handler} cannot send ${type}.`);
      },
    });
    try {
      return await sessionScope.run({ session, inHandler: true }, work, session);
    } finally {
      this.session = undefined;
    }
  }

  async emit(events: readonly NewEvent[], committed: () => void): Promise<boolean> {
    if (this.state !== 'open') return false;
    if (this.session) this.session.owner.add(events);
    else this.onCommit.push(prepare(this.tables, { events }).commit, committed);
    return true;
  }

  async commit(changes: Changes = {}): Promise<Saved> {
    this.use();
    const { commit, ...saved } = prepare(this.tables, changes);
    for (const apply of [commit, ...this.onCommit]) apply();
    for (const state of this.stateChanges) writeState(this.tables.state, state);
    this.end('ended');
    return saved;
  }

  async rollBack(): Promise<FailureKind> {
    const kind = this.state === 'lost' ? 'lost' : 'failed';
    this.end('ended');
    return kind;
  }

  abandon(): void {
    this.end('lost');
  }

  private use(): void {
    if (this.state !== 'open') throw new Error('The transaction is over.');
    this.idle?.refresh();
  }

  private end(state: 'ended' | 'lost'): void {
    this.state = state;
    this.session = undefined;
    clearTimeout(this.idle);
    for (const [sagaId, holder] of this.holders) if (holder === this) this.holders.delete(sagaId);
    this.ended.resolve();
  }
}
