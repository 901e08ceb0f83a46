import { SetupError } from '#tools/setup-error.js';
import type { Environment } from './apps.js';

type Rule = [valid: (value: string) => boolean, what: string];

const between = (min: number, max: number): Rule => [
  (value) => /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max,
  `a whole number from ${min} to ${max}`,
];
const positive: Rule = [(value) => /^0*[1-9]\d*$/.test(value), 'a whole number above 0'];
const matching = (pattern: RegExp, what: string): Rule => [(value) => pattern.test(value), what];
const address = (scheme: RegExp, example: string): Rule => [
  (value) => scheme.test(value) && URL.canParse(value),
  `an address such as ${example}`,
];

// The stack's own settings, and a few of the services' that are worth refusing before any server has started.
const RULES: Record<string, Rule> = {
  PORT: between(0, 65_535),
  DEMO_DATA: matching(/^(true|false|1|0|yes|no|on|off)$/i, 'true or false'),
  POSTGRES_URL: address(/^postgres(ql)?:\/\/[^/]/, 'postgres://user:password@localhost:5432/postgres'),
  KAFKA_BROKERS: matching(/^[^\s,/]+:\d+([\s,]+[^\s,/]+:\d+)*$/, 'a comma-separated list of host:port'),
  SEARCH_URL: address(/^https?:\/\//, 'http://localhost:9200'),
  DATABASE_PREFIX: matching(/^[a-z_][a-z0-9_]{0,39}$/, 'up to 40 lower-case letters, digits and underscores'),
  RATE_LIMIT_PER_MINUTE: matching(/^\d+$/, 'a whole number'),
  PAYMENT_DEADLINE_MS: positive,
  ACCEPT_DEADLINE_MS: positive,
};

/** Trims values and drops blank ones. An error never repeats a value, which may be a secret. */
export function checkSettings(given: Environment): Environment {
  const settings: Environment = {};
  for (const [name, raw] of Object.entries(given)) {
    const value = raw?.trim();
    if (!value) continue;
    const rule = RULES[name];
    if (rule && !rule[0](value)) throw new SetupError(`${name} must be ${rule[1]}.`);
    settings[name] = value;
  }
  return settings;
}
