import { inspect } from 'node:util';

/** What was thrown, in a line. Anything can be thrown, and Node's connection errors may have an empty message. */
export function describe(error: unknown): string {
  if (typeof error === 'string') return error;
  const { message, errors, name, cause } = Object(error) as Partial<Record<string, unknown>>;
  if (typeof message === 'string' && message !== '') return withDatabaseCause(message, cause);
  if (Array.isArray(errors) && errors.length > 0) return describe(errors[0]);
  return typeof name === 'string' ? name : inspect(error, { breakLength: Infinity });
}

/** Drizzle's message has the statement, then its parameters on another line. Why it failed is only in the cause. */
function withDatabaseCause(message: string, cause: unknown): string {
  const { severity, message: reason } = Object(cause) as Partial<Record<string, unknown>>;
  if (severity === undefined || typeof reason !== 'string' || message.includes(reason)) return message;
  return `${message.split('\nparams: ')[0]!.replace(/\.$/, '')}: ${reason}`;
}

export function stackOf(error: unknown): string | undefined {
  const { stack } = Object(error) as { stack?: unknown };
  return typeof stack === 'string' ? stack : undefined;
}
