import type { PoolClient } from 'pg';
import type { EventDefinition } from '../../../model/events/event.js';
import type { SagaTransaction } from '../../../model/handlers/contexts.js';
import { joinNameOf } from '../../../model/handlers/declarations.js';
import { type HandlerManifest, sentBy } from '../../../model/manifest.js';
import { type Answer, answersOf } from './answers.js';
import type { Catalogue } from './catalogue.js';
import { completedJoin } from './joins.js';
import { isRecord, Memory, same } from './memory.js';
import { type Prompt, type Role, Sender, type Way } from './sender.js';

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

export async function play(role: Role, tx: SagaTransaction<PoolClient>, work: (turn: Turn) => void): Promise<void> {
  const memory = await Memory.load(tx.manager, tx.sagaId);
  work(new Turn(role, tx, memory));
  await memory.save(tx.manager, tx.sagaId);
}

/** One transaction of a stand-in. It keeps the library's own promises about compensations and joins. */
export class Turn {
  private readonly catalogue: Catalogue;
  private readonly sender: Sender;

  constructor(
    private readonly role: Role,
    private readonly tx: SagaTransaction<PoolClient>,
    private readonly memory: Memory,
    private readonly isRecurring = false,
  ) {
    this.catalogue = role.catalogue;
    this.sender = new Sender(role, tx, memory, isRecurring);
  }

  handle(type: string, data: unknown): void {
    const { catalogue, memory } = this;
    const own = memory.of(type, 'scheduled').find((one) => same(one.data, data));
    const prompt = { type, data, request: own?.request ?? this.memory.requestOf(type, data, 'read') };
    if (!own) memory.events.push({ ...prompt, how: 'read' });
    if (catalogue.isDeadline(type)) {
      if (this.sender.isOver && !own?.late) return;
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
    if (actions.length === 0 || (this.sender.isOver && !late)) return;
    const scripted = actions.filter((one) => this.role.script.lineOf(manifest, one));
    const ways = (scripted.length > 0 ? scripted : actions).flatMap((action) =>
      this.sender.waysOf(action, prompt).map((way) => ({
        ...way,
        label: way.answer[0] ? `${action.by ?? action.name} acts` : '',
      })),
    );
    const { optional, deadline } = cueOf(actions[0]!);
    const idle = { handler: actions[0]!, answer: [], label: `${actions[0]!.by ?? actions[0]!.name} does nothing` };
    const mayStayAway = scripted.length === 0 && ways.length > 0 && (optional ?? deadline);
    const taken = this.sendOneOf(!mayStayAway ? ways : optional ? [idle, ...ways] : [...ways, idle], prompt);
    if (taken?.answer[0]) this.sender.withdrawDeadlines(taken);
  }

  /** Takes an action now, because a test says so. */
  act(action: HandlerManifest, type: string, data: object): void {
    const others = (answer: Answer): string[] => answer.filter((other) => other !== type);
    const answer = answersOf(action, this.catalogue).find((one) => one.includes(type))!;
    const way = { handler: action, answer: [type, ...others(answer)], fields: data };
    this.sendOneOf([way], { data, request: this.memory.requestOf(type, data, 'emitted') });
    this.sender.withdrawDeadlines(way);
  }

  private work(handler: HandlerManifest, given: Prompt): void {
    const name = `${handler.kind} ${joinNameOf(handler.on)}`;
    const prompt = handler.join ? completedJoin(handler, given, this.memory) : given;
    if (!prompt || this.memory.has(`undone ${name}`)) return;
    const [first] = this.sendOneOf(this.sender.waysOf(handler, prompt), prompt)?.answer ?? [];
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
      this.sendOneOf(this.sender.waysOf(handler, own), own);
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
        late: this.sender.isOver,
      };
      this.tx.schedule(ACTION_DUE, due, { id: `${request} ${prompt.type}` });
    }
  }

  private sendOneOf(ways: readonly Way[], prompt: Prompt): Way | undefined {
    const way = this.sender.pick(ways, ({ label = '' }) => label);
    const emitted = way ? this.sender.send(way, prompt) : [];
    if (!this.isRecurring) for (const event of emitted) this.offerActions(event);
    return way;
  }
}
