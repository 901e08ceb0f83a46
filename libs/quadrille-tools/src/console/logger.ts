import type { LoggerService } from '@nestjs/common';
import { type Environment, oneOf, Variables } from './settings.js';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** Writes one JSON object a line, from `log('text')` and `log({ msg: 'text', err })`. */
export function jsonLogger(environment: Environment): LoggerService {
  const least = LEVELS.indexOf(new Variables(environment).optional('LOG_LEVEL', oneOf(...LEVELS)) ?? 'info');
  const at =
    (level: (typeof LEVELS)[number]) =>
    (message: unknown, ...rest: unknown[]): void => {
      if (LEVELS.indexOf(level) < least) return;
      const line = { level, time: new Date(), service: 'console', context: rest.at(-1), ...fieldsOf(message) };
      process.stdout.write(`${JSON.stringify(line)}\n`);
    };
  return {
    verbose: at('trace'),
    debug: at('debug'),
    log: at('info'),
    warn: at('warn'),
    error: at('error'),
    fatal: at('fatal'),
  };
}

function fieldsOf(said: unknown): object {
  if (said instanceof Error) return fieldsOf({ msg: said.message, err: said });
  if (typeof said !== 'object' || said === null) return { msg: String(said) };
  const { err } = said as { err?: unknown };
  if (!(err instanceof Object)) return said;
  // The rest of a driver's error may hold a statement's values, or a password.
  const { name, message, code, stack } = err as NodeJS.ErrnoException;
  return { ...said, err: { name, message, code, stack } };
}
