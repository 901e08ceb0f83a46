import type { Runtime } from '../engine/runtime.js';
import type { HandlerCall } from '../engine/transaction/handler-transaction.js';
import type { Carried } from '../model/context.js';
import type { SessionOwner } from '../ports/saga-store.js';
import { currentSession } from '../ports/session-scope.js';
import type { BranchTransaction } from '../ports/two-phase-store.js';
import { describe } from '../util/errors.js';
import { AtomicError } from './atomic.js';
import type { BranchDatabase } from './branch-database.js';
import { assertCall, type CallDefinition, decode, encode } from './call.js';
import type { Deadline } from './deadline.js';
import type { RemoteService } from './remote-service.js';

const NOT_AWAITED = 'The work of an atomic transaction has returned before a tx.call or a tx.in. Is an await missing?';

/** Where an initiator can have branches, by name. */
export interface Resources {
  readonly services: ReadonlyMap<string, RemoteService>;
  readonly databases: ReadonlyMap<string, BranchDatabase>;
}

/** A branch in another of the service's own databases, which stays open until the work is done. */
interface LocalBranch {
  readonly owner: SessionOwner;
  transaction?: BranchTransaction;
  /** Its uses take turns. */
  last: Promise<unknown>;
}

/** The branches of one attempt at a transaction. */
export class Branches {
  /** Those that are, or may come to be, prepared. */
  readonly names = new Set<string>();
  /** Whether one has failed in a way that another attempt may well avoid. */
  hasConflict = false;
  private readonly local = new Map<string, LocalBranch>();
  private readonly running: Promise<unknown>[] = [];
  private failure?: { readonly error: unknown };
  private unanswered = 0;
  private isClosed = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly resources: Resources,
    private readonly attempt: { readonly id: string; readonly context: Carried; readonly deadline: Deadline },
  ) {}

  call(call: CallDefinition, input: unknown): Promise<unknown> {
    return this.track(async () => {
      assertCall('tx.call', call);
      const { service: initiator, maxEventBytes } = this.runtime.settings;
      const { id, context, deadline } = this.attempt;
      const { service: to, name } = call;
      const service = this.resources.services.get(to);
      if (!service) throw new TypeError(`${initiator} calls ${to}, which is not in AtomicModule's "participants".`);
      if (this.names.has(to)) {
        throw new TypeError(
          `A transaction can call ${to} once: its first branch is prepared, so ${name} would not see what that wrote, ` +
            'and could wait for its locks. Define one call that does both.',
        );
      }
      const request = { id, initiator, to, name, input: encode(call, 'input', input, maxEventBytes) };
      const failed = (why: string, cause?: unknown): Error =>
        new AtomicError(`The call ${name} to ${to} failed: ${why.replace(/(?<![.?])$/, '.')}`, 'aborted', { cause });

      this.names.add(to);
      const reply = await service
        .ask({ kind: 'call', ...request, context: context.json, timeout: deadline.left }, deadline.left)
        .catch((cause: unknown) => Promise.reject(failed(describe(cause), cause)));
      if (reply.kind === 'prepared') return decode(call, 'output', reply.output, maxEventBytes);
      if (reply.kind === 'conflict' || reply.kind === 'failed') this.names.delete(to);
      if (reply.kind === 'conflict' || reply.kind === 'repeated') this.hasConflict = true;
      throw failed('error' in reply ? reply.error : 'it answered another request');
    });
  }

  /** `outer` is the call of the transaction's work. */
  in(outer: HandlerCall, name: string, work: (manager: unknown) => unknown): Promise<unknown> {
    return this.track(() => {
      const database = this.resources.databases.get(name);
      if (!database) throw new TypeError(`${name} is not in AtomicModule's "databases".`);
      const branch = this.local.get(name) ?? { owner: this.ownerFor(name, outer), last: Promise.resolve() };
      this.local.set(name, branch);
      const session = currentSession();
      // From within its own callback, it would wait for its turn for ever.
      if (session?.owner === branch.owner && session.isOpen) return Promise.resolve(work(session.client));
      return (branch.last = branch.last.then(async () => {
        const transaction = branch.transaction ?? (await this.open(database, branch));
        return transaction.lend(branch.owner, ({ client }) => work(client));
      }));
    });
  }

  /**
   * Called as a nested transaction begins. Rolling that back undoes nothing in another database, so if it has reached one,
   * or has added to what `more` counts, the whole fails.
   */
  nesting(more = (): number => 0): () => void {
    const count = (): number => this.running.length + more();
    const before = count();
    return () => {
      if (count() === before) return;
      const message =
        'A nested transaction was rolled back, and that cannot undo the tx.call, tx.in or tx.emit in it. Move that out.';
      this.failure ??= { error: new Error(message) };
    };
  }

  /** Call as the work returns. It throws if any part has failed, caught or not, or has an answer that nobody has seen. */
  close(): void {
    this.isClosed = true;
    if (this.failure) throw this.failure.error;
    if (this.unanswered > 0) throw new Error(NOT_AWAITED);
  }

  /** Resolves once every branch is prepared. */
  async prepare(): Promise<void> {
    for (const [name, { transaction }] of this.local) {
      this.names.add(name);
      await this.resources.databases.get(name)!.prepare(transaction!, this.attempt.id, []);
      this.local.delete(name);
    }
    this.close();
  }

  /** Rolls back those that are still open here. */
  async rollBack(error: unknown): Promise<void> {
    this.isClosed = true;
    this.failure ??= { error };
    const open = [...this.local.values()].flatMap(({ transaction }) => transaction ?? []);
    const kinds = await Promise.all(open.map((transaction) => transaction.rollBack(error)));
    this.hasConflict ||= kinds.includes('conflict');
  }

  /** Resolves once every call has been answered, or has run out of time. */
  async settled(): Promise<void> {
    await Promise.all(this.running);
  }

  private async open(database: BranchDatabase, branch: LocalBranch): Promise<BranchTransaction> {
    const { id, deadline } = this.attempt;
    const transaction = await database.open({ id, initiator: this.runtime.settings.service }, deadline);
    if (this.failure) throw await transaction.rollBack().then(() => this.failure!.error);
    branch.transaction = transaction;
    await database.begin(transaction, id, deadline);
    return transaction;
  }

  private ownerFor(database: string, outer: HandlerCall): SessionOwner {
    return {
      handler: `a callback of tx.in('${database}')`,
      sagaId: this.attempt.id,
      // Its events cannot just be forgotten, since the work may have emitted others meanwhile.
      checkpoint: () => this.nesting(() => outer.open.effects.length),
      add: (): never => {
        throw new Error(`Nothing publishes the outbox of ${database}. Use tx.emit.`);
      },
      report: (mistake) => outer.report(mistake),
    };
  }

  private track(start: () => Promise<unknown>): Promise<unknown> {
    const result = (async (): Promise<unknown> => {
      this.unanswered++;
      try {
        if (this.isClosed) throw new Error(NOT_AWAITED);
        if (this.failure) throw this.failure.error;
        return await start();
      } catch (error) {
        this.failure ??= { error };
        throw error;
      } finally {
        this.unanswered--;
      }
    })();
    this.running.push(result.catch(() => undefined));
    return result;
  }
}
