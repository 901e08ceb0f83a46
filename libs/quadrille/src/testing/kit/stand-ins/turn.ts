import type { PoolClient } from 'pg';
import type { EventDefinition } from '../../../model/events/event.js';
import type { SagaTransaction } from '../../../model/handlers/contexts.js';
import { joinNameOf } from '../../../model/handlers/declarations.js';
import type { HandlerManifest } from '../../../model/manifest.js';
import { fingerprint } from '../parts/part.js';
import { type Answer, answersOf, deadlinesOf, emittedAfter } from './answers.js';
import { type Catalogue, sentBy } from './catalogue.js';
import { completedJoin } from './joins.js';
import { isRecord, Memory } from './memory.js';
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

/** The data of the job by which a stand-in takes an action later. */
export interface DueAction extends Prompt {
  readonly sagaId: string;
  /** The places in the manifest of the actions, of which it takes one. */
  readonly actions: readonly number[];
  readonly late: boolean;
}

export const ACTION_DUE: EventDefinition<DueAction> = {
  type: 'action-due',
  key: ({ sagaId }) => sagaId,
  schema: { '~standard': { version: 1, vendor: 'quadrille', validate: (value) => ({ value: value as DueAction }) } },
};

interface Way extends Line {
  readonly handler: HandlerManifest;
  readonly label?: string;
}

export async function play(role: Role, tx: SagaTransaction<PoolClient>, work: (turn: Turn) => void): Promise<void> {
  const memory = await Memory.load(tx.manager, tx.sagaId);
  work(new Turn(role, tx, memory));
  await memory.save(tx.manager, tx.sagaId);
}

/** One transaction of a stand-in. It keeps the library's own promises about compensations and joins. */
export class Turn {
  private readonly catalogue: Catalogue;

  /** Recurring work belongs to no saga, and has to give its events a context. */
  constructor(
    private readonly role: Role,
    private readonly tx: SagaTransaction<PoolClient>,
    private readonly memory: Memory,
    private readonly isRecurring = false,
  ) {
    this.catalogue = role.catalogue;
  }

  handle(type: string, data: unknown): void {
    const { catalogue, memory } = this;
    const own = memory.of(type, 'scheduled').find((one) => same(one.data, data));
    const prompt = { type, data, request: own?.request ?? this.requestOf(type, data, 'read') };
    if (!own) memory.events.push({ ...prompt, how: 'read' });
    if (catalogue.isDeadline(type)) {
      if (this.isOver && !own?.late) return;
      memory.mark(`passed ${type}`);
    }
    for (const handler of catalogue.handlersOf(type)) {
      if (handler.undoes !== undefined) this.undo(handler, prompt);
      else this.work(handler, prompt);
    }
    if (!memory.of(type, 'emitted').some((one) => same(one.data, data))) this.offerActions(prompt);
  }

  takeAction({ actions: places, late, ...prompt }: DueAction): void {
    const { manifest } = this.catalogue;
    const cueOf = ({ follows }: HandlerManifest): HandlerManifest['follows'][number] =>
      follows.find(({ event }) => event === prompt.type)!;
    const actions = places
      .map((at) => manifest.handlers[at]!)
      .filter((one) => !this.memory.has(`passed ${cueOf(one).deadline}`));
    if (actions.length === 0 || (this.isOver && !late)) return;
    const scripted = actions.filter((one) => this.role.script.lineOf(manifest, one));
    const ways = (scripted.length > 0 ? scripted : actions).flatMap((action) =>
      this.waysOf(action, prompt).map((way) => ({
        ...way,
        label: way.answer[0] ? `${action.by ?? action.name} acts` : '',
      })),
    );
    const { optional, deadline } = cueOf(actions[0]!);
    const idle = { handler: actions[0]!, answer: [], label: `${actions[0]!.by ?? actions[0]!.name} does nothing` };
    const mayStayAway = scripted.length === 0 && ways.length > 0 && (optional ?? deadline);
    const taken = this.sendOneOf(!mayStayAway ? ways : optional ? [idle, ...ways] : [...ways, idle], prompt);
    if (taken?.answer[0]) this.withdrawDeadlines(taken);
  }

  /** Takes an action now, because a test says so. */
  act(action: HandlerManifest, type: string, data: object): void {
    const others = (answer: Answer): string[] => answer.filter((other) => other !== type);
    const answer = answersOf(action, this.catalogue).find((one) => one.includes(type))!;
    const way = { handler: action, answer: [type, ...others(answer)], fields: data };
    this.send(way, { data, request: this.requestOf(type, data, 'emitted') });
    this.withdrawDeadlines(way);
  }

  private get isOver(): boolean {
    return this.memory.events.some(({ type }) => this.catalogue.endings.includes(type));
  }

  private requestOf(type: string, data: unknown, how: 'read' | 'emitted'): string {
    const repeats = this.memory.of(type, how).filter((one) => same(one.data, data)).length;
    return fingerprint(JSON.stringify([type, data, repeats]));
  }

  private work(handler: HandlerManifest, given: Prompt): void {
    const name = `${handler.kind} ${joinNameOf(handler.on)}`;
    const prompt = handler.join ? completedJoin(handler, given, this.memory) : given;
    if (!prompt || this.memory.has(`undone ${name}`)) return;
    const [first] = this.sendOneOf(this.waysOf(handler, prompt), prompt)?.answer ?? [];
    // A task that gives up may have had its effect.
    const hasRefused = handler.fails.includes(first!) && !(handler.kind === 'task' && first === handler.onGiveUp);
    if (!hasRefused) this.memory.mark(`done ${name} ${prompt.request}`);
  }

  /** Only what took effect is undone: a step once, and a task once for each run. Neither runs afterwards. */
  private undo(handler: HandlerManifest, prompt: Prompt): void {
    const name = `${handler.kind === 'task' ? 'task' : 'step'} ${handler.undoes}`;
    if (!this.memory.mark(`undone ${name}`)) return;
    const runs = this.memory.marks.filter((mark) => mark.startsWith(`done ${name} `)).map((mark) => mark.split(' ')[3]);
    for (const run of handler.kind === 'task' ? runs : runs.slice(0, 1)) {
      const undone = this.memory.of(handler.undoes!).find(({ request }) => request === run)?.data;
      const data = isRecord(undone) && isRecord(prompt.data) ? { ...undone, ...prompt.data } : prompt.data;
      const own = { ...prompt, data, request: `${prompt.request} ${run}` };
      this.sendOneOf(this.waysOf(handler, own), own);
    }
  }

  /** The actions that a saga waits for after an event exclude each other. Each optional one may come besides. */
  private offerActions(prompt: Prompt): void {
    const cues = this.catalogue.manifest.handlers.flatMap((handler, at) =>
      handler.follows
        .filter(({ event }) => event === prompt.type && sentBy(handler)[0])
        .map(({ optional }) => ({ at, optional })),
    );
    for (const [group, members] of Map.groupBy(cues, ({ at, optional }) => (optional ? at : 'awaited'))) {
      const request = group === 'awaited' ? prompt.request : `${prompt.request} ${group}`;
      const due = {
        ...prompt,
        request,
        sagaId: this.tx.sagaId,
        actions: members.map(({ at }) => at),
        late: this.isOver,
      };
      this.tx.schedule(ACTION_DUE, due, { id: `${request} ${prompt.type}` });
    }
  }

  private withdrawDeadlines({ handler, answer }: Way): void {
    for (const { deadline } of handler.follows) {
      if (deadline === undefined || answer.includes(deadline)) continue;
      for (const { data } of this.memory.of(deadline, 'scheduled')) {
        this.tx.unschedule(this.catalogue.definition(deadline), { id: idOf(data) });
      }
    }
  }

  /** The answers that a service could give here, which is fewer than it declares. */
  private waysOf(handler: HandlerManifest, prompt: Prompt): Way[] {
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

  private sendOneOf(ways: readonly Way[], prompt: Prompt): Way | undefined {
    const way = this.pick(ways, ({ label = '' }) => label);
    if (way) this.send(way, prompt);
    return way;
  }

  private send({ handler, answer, fields }: Way, prompt: Prompt): void {
    const { catalogue, memory, tx } = this;
    const { request } = prompt;
    const context = this.isRecurring ? this.role.payloads.context(tx.now) : undefined;
    for (const type of answer) {
      const items = this.itemsOf(type, prompt);
      for (const item of items.length > 0 ? items : [{}]) {
        const variants = this.variantsOf(type, prompt, { ...item, ...(type === answer[0] && fields) });
        const data = this.pick(variants, (one) => differenceOf(one, variants[0]));
        if (data === undefined) continue;
        const next = { type, data, request: this.requestOf(type, data, 'emitted') };
        const isScheduled = handler.schedules.includes(type) && ![...handler.emits, ...handler.fails].includes(type);
        if (isScheduled) {
          const after = catalogue.isDeadline(type) ? (this.role.options.deadlines?.[type] ?? DAY) : 0;
          tx.schedule(catalogue.definition(type), data, { after, id: idOf(data), context });
          memory.events.push({ type, data, request, how: 'scheduled', late: this.isOver });
        } else {
          this.role.payloads.verify(type, data, this.occasionOf(prompt).sagaId);
          tx.emit(catalogue.definition(type), data, { context });
          memory.events.push({ type, data, request, how: 'emitted' });
          if (!this.isRecurring) this.offerActions(next);
        }
      }
    }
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

  private pick<Option>(options: readonly Option[], labelOf: (option: Option) => string): Option | undefined {
    return options[options.length > 1 ? this.role.choose(options.map(labelOf)) : 0];
  }
}

function same(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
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
