// The rules of a flow, as plain functions of where it stands.
import type { Flow, Stage } from './flow.js';

export type Answer = 'done' | 'refused' | 'overdue' | 'undone';

interface StageProgress {
  readonly name: string;
  status: 'waiting' | 'skipped' | 'sent' | Answer;
  /** Its undoing has been asked for. */
  undoing?: true;
}

/** Where one flow stands. It is a stored format. */
export interface Progress {
  /** The list as it was when the flow began, whatever a release has since made of it. */
  readonly groups: readonly (readonly StageProgress[])[];
  /** The first stage that was refused, or missed its deadline. */
  failedAt?: string;
  ended?: true;
}

export type Move =
  | { readonly kind: 'send' | 'undo'; readonly stage: Stage }
  | { readonly kind: 'completed' | 'failed' }
  /** It cannot go on in this release, which lacks a stage. */
  | { readonly kind: 'hand over'; readonly name: string };

export function begin({ groups }: Flow): Progress {
  const kept = groups.map((group) => group.filter(({ retired }) => !retired));
  return { groups: kept.map((group) => group.map(({ name }) => ({ name, status: 'waiting' }))) };
}

/** Notes an answer. False if the flow was not waiting for it, as for one that comes after its deadline. */
export function note(progress: Progress, name: string, answer: Answer): boolean {
  const stage = progress.groups.flat().find((one) => one.name === name);
  if (!stage || progress.ended) return false;
  // On another topic, the reply to an undoing can overtake the reply to the command.
  const isAwaited = answer === 'undone' ? stage.undoing && isOpen(stage) : stage.status === 'sent';
  if (!isAwaited) return false;
  stage.status = answer;
  if (answer === 'refused' || answer === 'overdue') progress.failedAt ??= name;
  return true;
}

/** Gives what is to be sent now, and notes that it has been. `isDue` tells whether a stage's condition holds. */
export function proceed(flow: Flow, progress: Progress, isDue: (stage: Stage) => boolean): Move[] {
  if (progress.ended) return [];
  const defined = new Map(flow.groups.flat().map((stage) => [stage.name, stage]));
  const unknown = progress.groups.flat().find(({ name }) => !defined.has(name));
  if (unknown) return [{ kind: 'hand over', name: unknown.name }];

  const isFailing = progress.failedAt !== undefined;
  const moves: Move[] = [];

  for (const group of isFailing ? progress.groups.toReversed() : progress.groups) {
    const pending = group.filter(isFailing ? mayHaveEffect : ({ status }): boolean => status === 'waiting');
    let mustWait = !isFailing && group.some(({ status }) => status === 'sent');
    for (const one of pending) {
      const stage = defined.get(one.name)!;
      if (!isFailing) {
        one.status = isDue(stage) ? 'sent' : 'skipped';
        if (one.status === 'sent') moves.push({ kind: 'send', stage });
      } else if (stage.undo && !one.undoing) {
        one.undoing = true;
        moves.push({ kind: 'undo', stage });
      }
      // Nothing waits for a stage that is overdue: if its command never ran, its undoing has no reply.
      mustWait ||= isOpen(one) && (!isFailing || stage.undo !== undefined);
    }
    if (mustWait) return moves;
  }
  progress.ended = true;
  return [...moves, { kind: isFailing ? 'failed' : 'completed' }];
}

function isOpen({ status }: StageProgress): boolean {
  return status === 'sent' || status === 'done';
}

function mayHaveEffect(stage: StageProgress): boolean {
  return isOpen(stage) || (stage.status === 'overdue' && !stage.undoing);
}
