import { inspect } from 'node:util';

/** What was thrown, in a line. Anything can be thrown, and Node's connection errors may have an empty message. */
export function describe(error: unknown): string {
  if (typeof error === 'string') return error;
  const { message, errors, name, cause } = Object(error) as Partial<Record<string, unknown>>;
  if (typeof message === 'string' && message !== '') return withReason(message, cause);
  if (Array.isArray(errors) && errors.length > 0) return describe(errors[0]);
  return typeof name === 'string' ? name : inspect(error, { breakLength: Infinity });
}

/** Drizzle's message is the statement, then its parameters, which a log must not have. Why it failed is only in the cause. */
function withReason(message: string, cause: unknown): string {
  if (!message.startsWith('Failed query: ') || cause === undefined) return message;
  return `${describe(cause)}, in: ${message.slice('Failed query: '.length).split('\nparams: ')[0]}`;
}

export function stackOf(error: unknown): string | undefined {
  const { stack } = Object(error) as { stack?: unknown };
  return typeof stack === 'string' ? stack : undefined;
}
