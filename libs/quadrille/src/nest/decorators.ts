import { Catch, type RpcExceptionFilter, UseFilters } from '@nestjs/common';
import { Ctx, EventPattern, Payload } from '@nestjs/microservices';
import { type Observable, throwError } from 'rxjs';
import type { EventDefinition } from '../model/events/event.js';
import {
  type ActionOptions,
  type CompensationOptions,
  type Cue,
  type Declaration,
  declarationsOf,
  declare,
  type StepOptions,
  type SubscriptionOptions,
  type TaskOptions,
} from '../model/handlers/declarations.js';
import { assertName } from '../model/names.js';
import { positive } from '../model/settings.js';
import { observe } from './invocation.js';

export const TRANSPORT_ID = Symbol.for('quadrille.transport');

/** Handles one type of event. Its writes, the events it sends, and the note that it ran all commit together. */
export function Step(options: StepOptions): MethodDecorator {
  return handler({ kind: 'step', ...options });
}

/** A step that wholly undoes another of the same service and saga. It runs once, and only if that step took effect. */
export function Compensation(options: CompensationOptions): MethodDecorator {
  return handler({ kind: 'compensation', ...options });
}

/** Calls the outside world with no transaction open, at least once, then records the result with `task.commit`. */
export function Task(options: TaskOptions): MethodDecorator {
  return handler({ kind: 'task', ...options });
}

/** Reads events in batches, at least once. Old events may come again after new ones. */
export function Subscription(options: SubscriptionOptions): MethodDecorator {
  assertName('A subscription name', options.name);
  return handler({ kind: 'subscription', ...options });
}

/** Declares what a request, a webhook or any other way into the service sends through the `Outbox`. */
export function Action(options: ActionOptions): MethodDecorator {
  return (prototype, method) => {
    check(declare(prototype, method, { kind: 'action', ...options }));
  };
}

/** Nest would otherwise swallow the error or replace it with its own, and the transaction has to know. */
@Catch()
class Rethrow implements RpcExceptionFilter {
  catch(error: unknown): Observable<never> {
    return throwError(() => error);
  }
}

function handler(declaration: Declaration): MethodDecorator {
  return (prototype, method, descriptor) => {
    const declared = declare(prototype, method, declaration);
    check(declared);
    const twins = declarationsOf(prototype.constructor).filter(
      ({ pattern, kind }) => pattern === declared.pattern && kind !== 'action',
    );
    if (twins.length > 1) return;
    observe(declared.pattern, prototype, method, descriptor);
    EventPattern(declared.pattern, TRANSPORT_ID)(prototype, method, descriptor as PropertyDescriptor);
    Payload()(prototype, method, 0);
    Ctx()(prototype, method, 1);
    UseFilters(new Rethrow())(prototype, method, descriptor);
  };
}

function check(declared: Declaration & { handler: string }): void {
  for (const field of ['on', 'undoes', 'emits', 'fails', 'schedules']) {
    const value: unknown = Reflect.get(declared, field);
    const needed = field === 'on' ? declared.kind !== 'action' : field === 'undoes' && declared.kind === 'compensation';
    if (value === undefined && !needed) continue;
    for (const event of [value].flat()) assertEvent(`"${field}" of ${declared.handler}`, event);
  }
  for (const field of ['by', 'loopsUntil', 'needsNoCompensation']) {
    assertWords(`"${field}" of ${declared.handler}`, Reflect.get(declared, field));
  }
  if (declared.kind === 'action') for (const cue of declared.follows ?? []) checkCue(declared.handler, cue);
  if (declared.kind === 'compensation' && ![undefined, 'run', 'skip'].includes(declared.ifUnknown)) {
    throw new TypeError(`"ifUnknown" of ${declared.handler} must be "run" or "skip".`);
  }
  if (declared.kind === 'subscription') {
    if (declared.on.length > 0 && declared.on.every(({ topic }) => topic !== undefined)) return;
    throw new TypeError(`${declared.handler} must subscribe to at least one event, and only to events with a topic.`);
  }
  for (const [name, value] of Object.entries(('retry' in declared && declared.retry) || {})) {
    positive(`retry.${name} of ${declared.handler}`, value);
  }
}

function checkCue(handler: string, cue: Cue | undefined): void {
  assertEvent(`An "event" in "follows" of ${handler}`, cue?.event);
  const { event, deadline, unbounded, optional } = cue!;
  const where = `of ${handler} after ${event.type}`;
  if ('deadline' in cue! && typeof deadline !== 'string') assertEvent(`"deadline" ${where}`, deadline);
  assertWords(`"unbounded" ${where}`, unbounded);
  if ([deadline, unbounded, optional].filter(Boolean).length > 1) {
    throw new TypeError(`The wait ${where} has more than one of "deadline", "unbounded" and "optional". Keep one.`);
  }
}

function assertEvent(what: string, value: unknown): void {
  if (typeof (value as EventDefinition | undefined)?.type === 'string') return;
  throw new TypeError(`${what} is not an event from defineEvent. If it looks like one, look for an import cycle.`);
}

function assertWords(what: string, value: unknown): void {
  if (value === undefined || (typeof value === 'string' && value.trim() !== '')) return;
  throw new TypeError(`${what} must be a few words of text, which the generated docs will show.`);
}
