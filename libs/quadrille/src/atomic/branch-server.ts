import type { Runtime } from '../engine/runtime.js';
import { Effects } from '../engine/transaction/effects.js';
import { readContext } from '../model/context.js';
import { MAX_REASON } from '../model/failures.js';
import { describe } from '../util/errors.js';
import { storable } from '../util/text.js';
import { BranchCall } from './branch-call.js';
import { type BranchDatabase, RepeatedBranch } from './branch-database.js';
import type { BranchHandler } from './branch.js';
import { decode, encode } from './call.js';
import { Deadline } from './deadline.js';
import { contentOf, type Message, messageOf, type Reply, REQUEST, type Request } from './protocol.js';

/** A participant's answers to initiators. It keeps nothing that they depend on, so any replica can give any of them. */
export class BranchServer {
  constructor(
    private readonly runtime: Runtime,
    private readonly database: BranchDatabase,
    private readonly handlers: ReadonlyMap<string, BranchHandler>,
  ) {}

  /** It never rejects. */
  async answer(message: unknown): Promise<Message> {
    try {
      return messageOf(await this.replyTo(contentOf(REQUEST, message)));
    } catch (error) {
      return messageOf(refusal('failed', error));
    }
  }

  private async replyTo(request: Request): Promise<Reply> {
    const { service } = this.runtime.settings;
    const { to, initiator } = request;
    if (to !== service) throw new Error(`this is ${service}, so the client for ${to} has the wrong address`);
    switch (request.kind) {
      case 'call':
        return this.call(request);
      case 'finish':
        return { kind: 'ids', ids: await this.database.finish(initiator, request.ids, request.outcome) };
      case 'list':
        return { kind: 'ids', ids: await this.database.prepared(initiator) };
    }
  }

  private async call(request: Extract<Request, { kind: 'call' }>): Promise<Reply> {
    const { runtime, database } = this;
    const { id, initiator } = request;
    const { maxEventBytes, context: options } = runtime.settings;
    const handler = this.handlers.get(request.name);
    if (!handler) throw new Error('it has no @Branch for that call');
    const { call, name } = handler;
    const input = decode(call, 'input', request.input, maxEventBytes);
    const context = readContext(request.context, options?.schema);

    const deadline = new Deadline(request.timeout);
    const transaction = await database.open({ id, initiator }, deadline);
    try {
      const open = { ...(await database.begin(transaction, id, deadline)), transaction, effects: new Effects() };
      const branch = new BranchCall(runtime, open, { name, id, context });
      const output = encode(
        call,
        'output',
        await branch.runWithin(deadline, (tx) => handler.run(input, tx)),
        maxEventBytes,
      );
      await database.prepare(transaction, id, open.effects.emitted());
      return { kind: 'prepared', output };
    } catch (error) {
      const kind = await transaction.rollBack(error);
      if (error instanceof RepeatedBranch) return refusal('repeated', error);
      if (kind === 'conflict') return refusal('conflict', error);
      runtime.logger.warn(`${name} failed, so the transaction ${id} of ${initiator} will abort: ${describe(error)}`);
      return refusal('failed', error);
    }
  }
}

function refusal(kind: Extract<Reply, { error: string }>['kind'], error: unknown): Reply {
  return { kind, error: storable(describe(error), MAX_REASON) };
}
