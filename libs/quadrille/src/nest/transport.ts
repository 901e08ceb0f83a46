import { Injectable } from '@nestjs/common';
import { type CustomTransportStrategy, Server } from '@nestjs/microservices';
import { isObservable, lastValueFrom } from 'rxjs';
import { Participant } from '../engine/participant.js';
import type { Declared } from '../model/handlers/declarations.js';
import { TRANSPORT_ID } from './decorators.js';
import { invokeThrough, observeReadOnlyMethods } from './invocation.js';
import { OperatorActions } from './operator-actions.js';

/** Runs the decorated handlers: `app.connectMicroservice({ strategy: app.get(QuadrilleTransport) })`. */
@Injectable()
export class QuadrilleTransport extends Server implements CustomTransportStrategy {
  override transportId = TRANSPORT_ID;

  /** @internal */
  constructor(
    private readonly participant: Participant,
    private readonly actions: OperatorActions,
  ) {
    super();
    observeReadOnlyMethods();
    participant.invoke = (declared, data, context): Promise<void> => this.invoke(declared, data, context);
  }

  async listen(started: (error?: unknown) => void): Promise<void> {
    await this.participant.start();
    started();
  }

  close(): Promise<void> {
    return this.participant.stopHandling();
  }

  on(): never {
    throw new Error('QuadrilleTransport has no events of its own. Ask QuadrilleHealth how it is doing.');
  }

  unwrap(): never {
    throw new Error('QuadrilleTransport does not hand out its Kafka clients: it replaces them after every failure.');
  }

  private async invoke(declared: Declared, data: unknown, context: unknown): Promise<void> {
    if (declared.kind === 'action') return settled(await this.actions.call(declared, data as unknown[]));
    const { pattern, handler } = declared;
    const method = this.messageHandlers.get(pattern);
    if (!method) throw new Error(`${handler} is not connected. Pass QuadrilleTransport to connectMicroservice.`);
    const called = await invokeThrough(pattern, async () => settled(await method(data, context)));
    if (!called) {
      const warning = `An interceptor or filter answered in place of ${handler}, so an event counts as handled although that never ran.`;
      this.participant.warnings.once(`skipped ${handler}`, warning);
    }
  }
}

async function settled(result: unknown): Promise<void> {
  if (isObservable(result)) await lastValueFrom(result, { defaultValue: undefined });
}
