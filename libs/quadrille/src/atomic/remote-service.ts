import type { ClientGrpc, ClientProxy } from '@nestjs/microservices';
import { firstValueFrom, type Observable, timeout, TimeoutError } from 'rxjs';
import { outsideTransaction } from '../ports/session-scope.js';
import type { Outcome } from '../ports/two-phase-store.js';
import { describe } from '../util/errors.js';
import { contentOf, GRPC, type Message, messageOf, PATTERN, REPLY, type Reply, type Request } from './protocol.js';
import type { Resource } from './resource.js';

/** Milliseconds for a request that runs no handler. */
const CONTROL_TIMEOUT = 3000;
/** What TCP and gRPC say when nothing listens, or nothing there serves Quadrille's requests. */
const UNSERVED = /ECONNREFUSED|no matching message handler|UNIMPLEMENTED/;

/** A participant, through one of the application's Nest clients. */
export class RemoteService implements Resource {
  private readonly send: (message: Message) => Observable<unknown>;
  private readonly reconnect?: () => void;

  constructor(
    private readonly name: string,
    client: ClientGrpc | ClientProxy,
  ) {
    if ('getService' in client) {
      this.send = client.getService<Record<string, RemoteService['send']>>(GRPC.service)[GRPC.method]!;
    } else if (typeof client.send === 'function') {
      this.send = (message): Observable<unknown> => client.send(PATTERN, message);
      this.reconnect = (): void => void Promise.allSettled([client.close()]);
    } else {
      throw new TypeError(`The participant ${name} must be given by the token of a client from Nest's ClientsModule.`);
    }
  }

  async ask(request: Request, wait: number): Promise<Reply> {
    try {
      const reply = outsideTransaction(() => firstValueFrom(this.send(messageOf(request)).pipe(timeout(wait))));
      return contentOf(REPLY, await reply);
    } catch (cause) {
      const why = cause instanceof TimeoutError ? `in ${wait} ms` : `as it should: ${describe(cause)}`;
      const hint = UNSERVED.test(why)
        ? '. Is it running, with AtomicModule and a connectMicroservice for this transport?'
        : '';
      throw new Error(`${this.name} did not answer ${why.replace(/\.$/, '')}${hint}`, { cause });
    }
  }

  async prepared(initiator: string): Promise<string[]> {
    try {
      return await this.idsFrom({ kind: 'list', to: this.name, initiator });
    } catch (error) {
      // A connection can stall without ever failing. gRPC finds that out by itself, and Nest's other clients do not.
      if ((error as Error).cause instanceof TimeoutError) this.reconnect?.();
      throw error;
    }
  }

  finish(initiator: string, ids: readonly string[], outcome: Outcome): Promise<string[]> {
    return this.idsFrom({ kind: 'finish', to: this.name, initiator, ids: [...ids], outcome });
  }

  private async idsFrom(request: Request): Promise<string[]> {
    const reply = await this.ask(request, CONTROL_TIMEOUT);
    if (reply.kind === 'ids') return reply.ids;
    throw new Error(`${this.name} says: ${'error' in reply ? reply.error : reply.kind}`);
  }
}
