import type { EventEmitter } from 'node:events';
import type { ClientBase } from 'pg';

/** Postgres ends each answer with the connection's status: idle, in a transaction, or in one that has failed. */
const IDLE = 'I';

/** `pg-native` has no `connection`, and older versions of `pg` do not keep the status. */
type AnyClient = ClientBase & { connection?: EventEmitter; getTransactionStatus?(): string | null };

const statuses = new WeakMap<ClientBase, string>();

/** Call before each statement that could begin a transaction. */
export function trackTransactionStatus(client: AnyClient): void {
  if (typeof client.getTransactionStatus === 'function' || statuses.has(client) || !client.connection) return;
  statuses.set(client, IDLE);
  client.connection.on('readyForQuery', ({ status }: { status: string }) => statuses.set(client, status));
}

/** By Postgres's last answer. */
export function isInTransaction(client: AnyClient): boolean {
  const status =
    typeof client.getTransactionStatus === 'function' ? client.getTransactionStatus() : statuses.get(client);
  return (status ?? IDLE) !== IDLE;
}

const waiting = new WeakMap<ClientBase, (() => void)[]>();

/** Calls back when Postgres says that the connection's transaction has committed. With `pg-native`, it never does. */
export function afterCommit(client: AnyClient, committed: () => void): void {
  const { connection } = client;
  if (!connection) return;
  if (waiting.get(client)?.push(committed)) return;

  const callbacks = [committed];
  let lastCommand = '';
  const completed = ({ text }: { text: string }): void => void (lastCommand = text);
  const ready = ({ status }: { status: string }): void => {
    if (status !== IDLE) return;
    connection.off('commandComplete', completed).off('readyForQuery', ready);
    waiting.delete(client);
    if (lastCommand === 'COMMIT') for (const callback of callbacks) callback();
  };
  waiting.set(client, callbacks);
  connection.on('commandComplete', completed).on('readyForQuery', ready);
}
