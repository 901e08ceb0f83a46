import type { PoolClient } from 'pg';
import type { SagaTransaction } from '../../../model/handlers/contexts.js';
import type { HandlerManifest } from '../../../model/manifest.js';
import { fingerprint } from '../parts/part.js';
import { answersOf, deadlinesOf, emittedAfter } from './answers.js';
import type { Catalogue } from './catalogue.js';
import { isRecord, type Memory, same } from './memory.js';
import type { Occasion, Payloads } from './payloads.js';
import type { Line, Script } from './script.js';
import { type StandInOptions, typeOf } from './stand-in.js';

const DAY = 86_400_000;
/** How often a handler with `loopsUntil` goes round. */
const ROUNDS = 2;

/** What stays the same from one turn to the next. */
export interface Role {
  readonly catalogue: Catalogue;
  readonly payloads: Payloads;
  readonly script: Script;
  readonly options: StandInOptions;
  choose(labels: readonly string[]): number;
}

/** An event that a handler runs on, or that an action follows. */
export interface Prompt {
  readonly type?: string;
  readonly data: unknown;
  /** A published event is a request. What the stand-in schedules in answer to one, and its actions, share its name. */
  readonly request: string;
}

export interface Way extends Line {
  readonly handler: HandlerManifest;
  readonly label?: string;
}

/** Works out what a handler could send in one transaction, and sends it. */
export class Sender {
  private readonly catalogue: Catalogue;

  /** Recurring work belongs to no saga, and has to give its events a context. */
  constructor(
    private readonly role: Role,
    private readonly tx: SagaTransaction<PoolClient>,
    private readonly memory: Memory,
    private readonly isRecurring: boolean,
  ) {
    this.catalogue = role.catalogue;
  }

  get isOver(): boolean {
    return this.memory.events.some(({ type }) => this.catalogue.endings.includes(type));
  }

  /** The answers that a service could give here, which is fewer than it declares. */
  waysOf(handler: HandlerManifest, prompt: Prompt): Way[] {
    const { catalogue, memory } = this;
    const sent = memory.events
      .filter(({ how, request }) => how !== 'read' && request === prompt.request)
      .map(({ type }) => type);
    // A request is answered once, though a step, its task and an action may each be able to.
    const tasks = handler.schedules.filter((type) => !catalogue.isDeadline(type));
    const possible = [...handler.emits, ...handler.fails, ...emittedAfter(tasks, catalogue)];
    if (possible.some((type) => sent.includes(type) && !catalogue.isNotice(type))) return [];

    const line = this.role.script.lineOf(catalogue.manifest, handler);
    const isSpent = (type: string): boolean =>
      (this.isOver && catalogue.endings.includes(type)) ||
      (handler.loopsUntil !== undefined && memory.of(type, 'emitted').length >= ROUNDS) ||
      // An action that follows its own event stops when it has nothing new to say.
      (handler.kind === 'action' &&
        type === prompt.type &&
        this.itemsOf(type, prompt).every((item) => !this.variantsOf(type, prompt, item)[0]));
    const isDroppable = (type: string): boolean => catalogue.isNotice(type) || catalogue.isDeadline(type);
    const isOpen = (type: string): boolean =>
      !sent.includes(type) && !isSpent(type) && this.itemsOf(type, prompt).length > 0;
    if (line) {
      const isSuccess = line.answer.length > 0 && !line.answer.some((type) => handler.fails.includes(type));
      const answer = [...new Set([...line.answer, ...(isSuccess ? deadlinesOf(handler, catalogue) : [])])];
      return [{ ...line, handler, answer: answer.filter((type) => !sent.includes(type) && !isSpent(type)) }];
    }
    return answersOf(handler, catalogue)
      .filter((answer) => answer.every((type) => isOpen(type) || isDroppable(type)))
      .map((answer) => ({ handler, answer: answer.filter(isOpen) }));
  }

  withdrawDeadlines({ handler, answer }: Way): void {
    for (const { deadline } of handler.follows) {
      if (deadline === undefined || answer.includes(deadline)) continue;
      for (const { data } of this.memory.of(deadline, 'scheduled')) {
        this.tx.unschedule(this.catalogue.definition(deadline), { id: idOf(data) });
      }
    }
  }

  /** Gives the events that it has emitted. */
  send({ handler, answer, fields }: Way, prompt: Prompt): Prompt[] {
    const emitted: Prompt[] = [];
    const { catalogue, memory, tx } = this;
    const { request } = prompt;
    const context = this.isRecurring ? this.role.payloads.context(tx.now) : undefined;
    for (const type of answer) {
      const items = this.itemsOf(type, prompt);
      for (const item of items.length > 0 ? items : [{}]) {
        const variants = this.variantsOf(type, prompt, { ...item, ...(type === answer[0] && fields) });
        const data = this.pick(variants, (one) => differenceOf(one, variants[0]));
        if (data === undefined) continue;
        const next = { type, data, request: memory.requestOf(type, data, 'emitted') };
        const isScheduled = handler.schedules.includes(type) && ![...handler.emits, ...handler.fails].includes(type);
        if (isScheduled) {
          const after = catalogue.isDeadline(type) ? (this.role.options.deadlines?.[type] ?? DAY) : 0;
          tx.schedule(catalogue.definition(type), data, { after, id: idOf(data), context });
          memory.events.push({ type, data, request, how: 'scheduled', late: this.isOver });
        } else {
          this.role.payloads.verify(type, data, this.occasionOf(prompt).sagaId);
          tx.emit(catalogue.definition(type), data, { context });
          memory.events.push({ type, data, request, how: 'emitted' });
          emitted.push(next);
        }
      }
    }
    return emitted;
  }

  /** The fields that the user gives, once for each time that the event is to be sent. */
  private itemsOf(type: string, prompt: Prompt): readonly object[] {
    const { memory, role } = this;
    const given: unknown = role.options.payloads?.[type]?.({
      sagaId: this.tx.sagaId,
      data: structuredClone(prompt.data),
      events: (event) =>
        [...new Set(memory.of(typeOf(event)).map(({ data }) => JSON.stringify(data)))].map(
          (json) => JSON.parse(json) as never,
        ),
    });
    if (Array.isArray(given)) return given as object[];
    return (role.payloads.itemsOf(type, this.occasionOf(prompt)) ?? [{}]).map((item) => ({
      ...item,
      ...(given as object),
    }));
  }

  private variantsOf(type: string, prompt: Prompt, fields: object): unknown[] {
    const variants = this.role.payloads.variants(type, this.occasionOf(prompt), fields);
    const said = type === prompt.type ? this.memory.of(type, 'emitted') : [];
    return variants.filter((data) => !said.some((one) => same(one.data, data)));
  }

  private occasionOf({ type, data }: Prompt): Occasion {
    return { sagaId: this.isRecurring ? undefined : this.tx.sagaId, type, data, memory: this.memory, now: this.tx.now };
  }

  pick<Option>(options: readonly Option[], labelOf: (option: Option) => string): Option | undefined {
    return options[options.length > 1 ? this.role.choose(options.map(labelOf)) : 0];
  }
}

function idOf(data: unknown): string {
  return fingerprint(JSON.stringify(data));
}

/** For the story: `with reason "fraud"`. */
function differenceOf(variant: unknown, plainest: unknown): string {
  if (!isRecord(variant) || !isRecord(plainest)) return '';
  const changed = Object.entries(variant).filter(([field, value]) => !same(value, plainest[field]));
  return changed.map(([field, value]) => `with ${field} ${JSON.stringify(value)}`).join(', ');
}
