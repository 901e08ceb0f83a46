export const SIDES = ['east', 'west'] as const;
export type Side = (typeof SIDES)[number];

/** On each side. */
export const ACCOUNTS = 50;
export const OPENING_BALANCE = 1000;
export const TOTAL = 2 * ACCOUNTS * OPENING_BALANCE;

/** From an account of the bank that is asked, to one of the other bank. */
export interface Transfer {
  readonly id: number;
  readonly from: number;
  readonly to: number;
  readonly amount: number;
  readonly callsFirst: boolean;
}

export type Answer = 'committed' | 'aborted' | 'unknown';
