import { type Attempt, type Habit, HABITS, MISTAKES } from './habits.js';

export interface Sent {
  /** Its saga, which no other event has. */
  readonly key: string;
  readonly habit: Habit;
}

export interface CarelessEvidence {
  readonly sent: readonly Sent[];
  readonly attempts: readonly Attempt[];
  readonly writes: readonly { key: string; what: string }[];
  readonly deadLetters: readonly { key: string; error: string | null }[];
}

export const CARELESS_REQUIREMENTS = {
  'each good step beside careless ones committed once': function* ({ careless }) {
    yield* wrongEndings(careless, (habit) => habit === 'good');
  },

  'each careless step committed once, or died with nothing written': function* ({ careless }) {
    yield* wrongEndings(careless, (habit) => habit !== 'good');
  },

  "no step saw another's setting": function* ({ careless }) {
    for (const { key, tenant } of careless.attempts) {
      if (tenant !== null && tenant !== key) yield `Step ${key} saw the tenant of ${tenant}.`;
    }
  },

  'every mistake was made in a transaction with good steps': function* ({ careless }) {
    const shared = sharedMistakes(careless.attempts);
    for (const mistake of MISTAKES) if (!shared.has(mistake)) yield `No ${mistake} step shared a transaction.`;
  },
} satisfies Record<string, (evidence: { careless: CarelessEvidence }) => Iterable<string>>;

export function sharedMistakes(attempts: readonly Attempt[]): Set<Habit> {
  const withGood = new Set(attempts.filter(({ habit }) => habit === 'good').map(({ transaction }) => transaction));
  const shared = attempts.filter(({ habit, transaction }) => habit !== 'good' && withGood.has(transaction));
  return new Set(shared.map(({ habit }) => habit));
}

/** A step that commits leaves its own row, and that of the step which handles its event. */
function* wrongEndings(evidence: CarelessEvidence, isMeant: (habit: Habit) => boolean): Iterable<string> {
  const writes = Map.groupBy(evidence.writes, ({ key }) => key);
  const deadLetters = Map.groupBy(evidence.deadLetters, ({ key }) => key);
  for (const { key, habit } of evidence.sent.filter((one) => isMeant(one.habit))) {
    const dead = deadLetters.get(key) ?? [];
    const rows = (writes.get(key) ?? []).map(({ what }) => what).sort();
    const left = [...rows, ...dead.map(() => 'dead letter')].join(', ');
    const expected = HABITS[habit] === 'commits' ? 'echo, step' : 'dead letter';
    if (left === expected) continue;
    yield `Step ${key} left [${left}], not [${expected}].${dead[0] ? ` ${dead[0].error}` : ''}`;
  }
}
