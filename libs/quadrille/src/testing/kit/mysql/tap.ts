import { directly, isDirect } from '../../../drivers/lending/direct.js';
import { emitMarkedBy } from '../../../drivers/lending/emit-marker.js';
import type { Method } from '../../../drivers/lending/wrap.js';
import { type Connection, requireMysql2 } from '../../../drivers/mysql/mysql2.js';
import { type Answer, Call, type SendMethod, textOf } from '../../../drivers/mysql/transaction/call.js';
import { definerOf } from '../../../drivers/mysql/transaction/intercept.js';
import { listenerOf, type QueryResult, statementOn } from '../statements.js';

/** The library's own statements may come several in one text, each on a new line. */
const BEGIN = /^\s*(?:BEGIN|START TRANSACTION)\b|(?:^|;\n)XA START '/i;
const END = /^\s*(?:COMMIT|ROLLBACK(?!\s+TO\b))\b|(?:^|;\n)XA (?:COMMIT|ROLLBACK) '/i;
const SAGA_LOCK = /GET_LOCK\('(quadrille saga \w+)', -1\)/;

let isInstalled = false;

/** Tells the kit's listeners of all that is sent through mysql2. */
export function tapMysql(): void {
  if (isInstalled) return;
  isInstalled = true;
  for (const method of ['query', 'execute'] as const) replaceSend(method, (send) => tapped(method, send));
}

export function replaceSend(method: SendMethod, replace: (send: Method<Connection>) => Method<Connection>): void {
  const prototype = definerOf(requireMysql2().Connection.prototype, method);
  Reflect.set(prototype, method, replace(Reflect.get(prototype, method) as Method<Connection>));
}

function tapped(method: SendMethod, original: Method<Connection>): Method<Connection> {
  return function (...args): unknown {
    const listener = listenerOf(this.config.database);
    const tap = listener?.tap;
    const call = tap && new Call(this, method, args);
    const isPlain = call !== undefined && !call.isStream;
    listener?.used(isPlain);
    if (!tap || !isPlain || emitMarkedBy(textOf(args))) return original.apply(this, args);

    const { text, values = [] } = call;
    const statement = statementOn(
      this,
      { session: this.threadId, text, values: Array.isArray(values) ? values : [values] },
      { begins: BEGIN.test(text), ends: END.test(text), takes: SAGA_LOCK.exec(text)?.[1] },
    );
    const send = async (): Promise<QueryResult> => resultOf(text, await call.sendOn(this, original));
    const answered = tap(statement, isDirect() ? () => directly(send) : send);
    return call.settle(answered.then((result) => (result as ReturnType<typeof resultOf>).answer));
  };
}

function resultOf(text: string, answer: Answer): QueryResult & { answer: Answer } {
  const command = /\w+/.exec(text)?.[0].toUpperCase() ?? '';
  const [result] = answer;
  if (Array.isArray(result)) return { answer, command, rowCount: result.length, rows: result };
  // Two runs that got different ids have not seen the same, although the statement gave no rows.
  const { affectedRows, insertId } = result as { affectedRows: number; insertId: number };
  return { answer, command, rowCount: affectedRows, rows: insertId ? [{ insertId }] : [] };
}
