import { EventEmitter } from 'node:events';
import type { Connection } from '../mysql2.js';

/** What mysql2 gives a callback after the error: rows or a header, and the fields of the rows. */
export type Answer = readonly [result: unknown, fields?: unknown];

type Callback = (error: Error | null, ...answer: Partial<Answer>) => void;

/** What `query` returns, and also takes. Without `onResult`, it tells of its rows and errors by events. */
interface Command extends EventEmitter {
  readonly sql: string;
  readonly values?: unknown;
  onResult?: Callback;
}

export type SendMethod = 'query' | 'execute';

export function textOf([sql]: readonly unknown[]): string {
  return (typeof sql === 'string' ? sql : (sql as Partial<Command> | undefined)?.sql) ?? '';
}

/** What MySQL would have answered to a statement that is not sent. */
export function emptyAnswer(): Answer {
  return [{ fieldCount: 0, affectedRows: 0, insertId: 0, info: '', serverStatus: 0, warningStatus: 0, changedRows: 0 }];
}

/** One call of `query` or `execute`, in any of their forms, that is to be sent later or not at all. */
export class Call {
  readonly text: string;
  /** What the method has to return at once. */
  readonly handle: EventEmitter;
  /** Its reader takes the rows one by one, and the connection waits for that. */
  readonly isStream: boolean;
  private readonly args: readonly unknown[];
  private readonly callback?: Callback;
  private readonly command?: Command;
  private isSent = false;

  constructor(
    connection: Connection,
    private readonly method: SendMethod,
    args: readonly unknown[],
  ) {
    this.text = textOf(args);
    this.args = args.filter((argument) => typeof argument !== 'function');
    this.callback = args.find((argument) => typeof argument === 'function') as Callback | undefined;
    if (args[0] instanceof EventEmitter) {
      this.command = args[0] as Command;
      this.callback = this.command.onResult;
    } else if (!this.callback && method === 'query') {
      const factory = connection.constructor as unknown as { createQuery(...args: unknown[]): Command };
      this.command = factory.createQuery(args[0], args[1], undefined, connection.config);
    }
    this.isStream = this.command !== undefined && !this.callback;
    this.handle = this.command ?? new EventEmitter();
  }

  get values(): unknown {
    return this.args[1] ?? (this.args[0] as Partial<Command>).values;
  }

  /** `send` is the connection's own method, unless another is given. */
  sendOn(
    connection: Connection,
    send = Reflect.get(connection, this.method) as (...args: unknown[]) => unknown,
  ): Promise<Answer> {
    const { command } = this;
    return new Promise((resolve, reject) => {
      const callback: Callback = (error, result, fields) => (error ? reject(error) : resolve([result, fields]));
      if (!command) return void send.call(connection, ...this.args, callback);
      if (!this.isStream) command.onResult = callback;
      else {
        // A lost connection tells no command that has no callback.
        const lost = (error: Error): void => void (command.emit('error', error), command.emit('end'));
        connection.once('error', lost);
        command.on('error', reject).once('end', () => (connection.off('error', lost), resolve([[]])));
      }
      send.call(connection, command);
      this.isSent = true;
    });
  }

  /** Tells the caller what came of it, in the way that mysql2 would have, and gives `handle`. */
  settle(outcome: Promise<Answer>): EventEmitter {
    const { callback, handle } = this;
    const tell: Callback = (error, result, fields) => {
      if (callback) callback(error, result, fields);
      if (this.isSent) return;
      if (!callback && error) handle.emit('error', error);
      if (!callback && !error) for (const row of [result].flat()) handle.emit('result', row);
      handle.emit('end');
    };
    outcome.then((answer) => tell(null, ...answer), tell).catch(rethrow);
    return handle;
  }
}

/** What a callback throws is an uncaught exception, as it is with mysql2 alone. */
function rethrow(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}
