import { inspect } from 'node:util';

/** What was thrown, in a line. Anything can be thrown, and Node's connection errors may have an empty message. */
export function describe(error: unknown): string {
  if (typeof error === 'string') return error;
  const { message, errors, name } = Object(error) as { message?: unknown; errors?: unknown; name?: unknown };
  if (typeof message === 'string' && message !== '') return message;
  if (Array.isArray(errors) && errors.length > 0) return describe(errors[0]);
  return typeof name === 'string' ? name : inspect(error, { breakLength: Infinity });
}

export function stackOf(error: unknown): string | undefined {
  const { stack } = Object(error) as { stack?: unknown };
  return typeof stack === 'string' ? stack : undefined;
}
