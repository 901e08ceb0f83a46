/**
 * What each of the participant's steps does besides its one write and one event, and what must become of it. A step that
 * `commits` does so once. One that `dies` ends as a dead letter, with nothing written or emitted.
 */
export const HABITS = {
  good: 'commits',
  'unawaited-save': 'dies',
  'drizzle-rollback': 'dies',
  'drizzle-commit': 'dies',
  'raw-rollback': 'dies',
  'raw-commit': 'dies',
  'late-statement': 'commits',
  'tenant-for-transaction': 'commits',
  'tenant-for-session': 'commits',
  'swallowed-throw': 'dies',
  'false-outage': 'dies',
} as const;

export type Habit = keyof typeof HABITS;

export const MISTAKES = (Object.keys(HABITS) as Habit[]).filter((habit) => habit !== 'good');

/** The name of the participant, and of its database and the topic that it is fed on. */
export const CARELESS = 'careless';

export function eventTypeOf(habit: Habit): string {
  return `${CARELESS}.${habit}`;
}

/** A line of the participant's journal, which is a file so that it also keeps the attempts that were rolled back. */
export interface Attempt {
  readonly key: string;
  readonly habit: Habit;
  /** Names its database transaction. */
  readonly transaction: string;
  /** `app.tenant` as the step found it. A step that sets it does so to its own key. */
  readonly tenant: string | null;
}

export interface ParticipantSettings {
  readonly database: string;
  readonly brokers: string[];
  readonly journal: string;
  readonly takeoverAfter: number;
}
