import { scheduledJob } from '../engine/jobs/scheduled.js';
import type { Runtime } from '../engine/runtime.js';
import { readStored } from '../engine/stored-events.js';
import { HandlerCall } from '../engine/transaction/handler-transaction.js';
import { Sender } from '../engine/transaction/sender.js';
import type { EventDefinition } from '../model/events/event.js';
import type { ReadEvent } from '../model/events/read.js';
import type { NewEvent } from '../model/events/write.js';
import { PermanentError } from '../model/failures.js';
import { STATE, type StateRow, type StoredMessage, storedMessage } from '../model/saga-state.js';
import { currentSession } from '../ports/session-scope.js';
import { type Facts, type Flow, type Sending, type Stage, type Timer, timerOf } from './flow.js';
import { type Answer, begin, type Move, note, proceed, type Progress } from './progress.js';

/** The part of a flow's state that has its first event. Each reply is under its stage's name, and the progress under ''. */
const INPUT = '(input)';

/** Runs a flow's rules in the transaction of whichever of its steps calls it. */
export class FlowRunner {
  constructor(
    private readonly flow: Flow,
    private readonly runtime: Runtime,
  ) {}

  async start(): Promise<void> {
    const { call, progress } = await this.load();
    if (!progress) await this.goOn(call, begin(this.flow), [], INPUT);
  }

  /** A reply with no flow is for someone else who uses the same participant. */
  async answer({ name }: Stage, answer: Answer): Promise<void> {
    const { call, progress, kept } = await this.load();
    if (!progress || !note(progress, name, answer)) return;
    this.withdrawDeadline(call, name);
    await this.goOn(call, progress, kept, answer === 'done' || answer === 'refused' ? name : undefined);
  }

  async resume(): Promise<void> {
    const { call, progress, kept } = await this.load();
    if (progress && !progress.ended) await this.goOn(call, progress, kept);
  }

  private async load(): Promise<{ call: HandlerCall; progress?: Progress; kept: StateRow[] }> {
    const call = currentSession()?.owner;
    if (!(call instanceof HandlerCall)) throw new Error(`Only Quadrille calls the steps of ${this.flow.saga.name}.`);
    const rows = await call.open.transaction.readState({ sagaId: call.sagaId, name: STATE.flow(this.flow.saga.name) });
    const progress = rows.find(({ part }) => part === '')?.value as Progress | undefined;
    return { call, progress, kept: rows.filter(({ part }) => part !== '') };
  }

  /** `part` is where to keep the event that is being handled, if later stages may need it. */
  private async goOn(call: HandlerCall, progress: Progress, kept: readonly StateRow[], part?: string): Promise<void> {
    const { flow, runtime } = this;
    const cause = call.occasion.cause!;
    const events = new Map(part === undefined ? [] : [[part, cause]]);
    for (const row of kept) {
      const isKnown = row.part === INPUT || flow.groups.flat().some(({ name }) => name === row.part);
      if (isKnown) events.set(row.part, await readStored(runtime, row.value as StoredMessage));
    }
    const facts = (): Facts => factsOf(progress, events);
    for (const move of proceed(flow, progress, (stage) => isDue(flow, stage, facts))) this.make(call, move, facts);
    // A failed flow has not waited for the stages that it cannot undo.
    for (const { name, status } of progress.ended ? progress.groups.flat() : []) {
      if (status === 'sent') this.withdrawDeadline(call, name);
    }

    const key = { sagaId: call.sagaId, name: STATE.flow(flow.saga.name) };
    const rowOf = (part: string, value: unknown): StateRow => ({ ...key, saga: flow.saga.name, item: '', part, value });
    const put = [rowOf('', progress)];
    if (part !== undefined && !progress.ended) put.push(rowOf(part, storedMessage(cause.message)));
    await call.open.transaction.writeState({ put, remove: progress.ended && key });
  }

  private make(call: HandlerCall, move: Move, facts: () => Facts): void {
    switch (move.kind) {
      case 'send':
        this.emit(call, move.stage, facts());
        return this.schedule(call, move.stage.timer, move.stage.deadline);
      case 'undo':
        return this.emit(call, move.stage.undo!, facts());
      case 'hand over':
        // The engine gives a scheduled event to a release that handles it, and keeps it as a dead letter if none comes.
        return this.schedule(call, timerOf(this.flow.saga.name, move.name), 0, true);
      default:
        return this.emit(call, this.flow[move.kind], facts());
    }
  }

  private emit(call: HandlerCall, sending: Sending, facts: Facts): void {
    call.add([this.eventOf(call, 'emits', sending.send, sending.data(facts))]);
  }

  private schedule(call: HandlerCall, timer: EventDefinition, after: number, resume?: Timer['resume']): void {
    const { sagaId, open } = call;
    const key = { sagaId, type: timer.type, scheduleId: resume ? 'resume' : '' };
    const made = this.eventOf(call, 'schedules', timer, { sagaId, resume });
    const job = {
      ...scheduledJob(made, key.scheduleId, open.now, this.runtime.registry),
      kind: 'step' as const,
      after,
    };
    open.effects.add({ kind: 'schedule', key, job });
  }

  private withdrawDeadline({ sagaId, open }: HandlerCall, stage: string): void {
    const { type } = timerOf(this.flow.saga.name, stage);
    open.effects.add({ kind: 'schedule', key: { sagaId, type, scheduleId: '' } });
  }

  /**
   * Not through `tx`, which sends only what this step declares. That is what follows it in today's list, and a flow that
   * began with another list may be due something else.
   */
  private eventOf(call: HandlerCall, as: 'emits' | 'schedules', event: EventDefinition, data: unknown): NewEvent {
    const { context, cause } = call.occasion;
    const sender = new Sender(this.runtime, [{ kind: 'action', handler: call.handler, pattern: '', [as]: [event] }]);
    const [made] = sender.make(as, event, [data], context, cause) as [NewEvent];
    if (made.key === call.sagaId) return made;
    throw new PermanentError(
      `The flow ${this.flow.saga.name} would send ${event.type} with the key ${made.key}, in the saga ${call.sagaId}. ` +
        'All its events must have the same key.',
    );
  }
}

/** Each call has its own copies, which the user's function may change. */
function factsOf({ groups, failedAt }: Progress, events: ReadonlyMap<string, ReadEvent>): Facts {
  const answered = groups.flat().filter(({ name, status }) => events.has(name) && status !== 'refused');
  return {
    input: events.get(INPUT)!.data(),
    replies: Object.fromEntries(answered.map(({ name }) => [name, events.get(name)!.data()])),
    ...(failedAt !== undefined && { failure: { stage: failedAt, refusal: events.get(failedAt)?.data() } }),
  };
}

function isDue({ saga }: Flow, stage: Stage, facts: () => Facts): boolean {
  const answer: unknown = stage.when ? stage.when(facts()) : true;
  if (typeof answer === 'boolean') return answer;
  throw new PermanentError(`"when" of the stage ${stage.name} of ${saga.name} must return true or false, and at once.`);
}
