import type { ModulesContainer } from '@nestjs/core';
import { assertCall, type CallDefinition } from './call.js';

const BRANCHES = Symbol.for('quadrille.branches');
/** Nest's keys for guards, interceptors and pipes. */
const ENHANCERS = ['__guards__', '__interceptors__', '__pipes__'];

type Method = (input: unknown, tx: unknown) => unknown;

interface Declaration {
  readonly call: CallDefinition;
  readonly method: string | symbol;
}

export interface BranchHandler {
  readonly call: CallDefinition;
  /** `Class.method`. */
  readonly name: string;
  readonly run: Method;
}

/**
 * Serves a call, as `(input, tx: BranchContext)`. What the method writes and emits commits if and only if the caller's
 * transaction does. It may be a provider's or a controller's.
 */
export function Branch(call: CallDefinition): MethodDecorator {
  return ({ constructor: owner }, method) => {
    assertCall(`@Branch of ${owner.name}.${String(method)}`, call);
    Reflect.defineMetadata(BRANCHES, [...declaredOn(owner), { call, method }], owner);
  };
}

function declaredOn(owner: object): Declaration[] {
  return (Reflect.getMetadata(BRANCHES, owner) as Declaration[] | undefined) ?? [];
}

/** By the call's name. */
export function discoverBranches(modules: ModulesContainer, service: string): Map<string, BranchHandler> {
  const wrappers = [...modules.values()].flatMap((one) => [...one.controllers.values(), ...one.providers.values()]);
  const handlers = new Map<string, BranchHandler>();
  for (const [owner, wrapper] of new Map(wrappers.map((one) => [one.metatype, one]))) {
    if (!owner) continue;
    for (const { call, method } of declaredOn(owner)) {
      const name = `${owner.name}.${String(method)}`;
      const targets = [owner, Reflect.get(owner.prototype as object, method) as object];
      const twin = handlers.get(call.name)?.name;
      if (twin) throw new Error(`${service} has two branches for ${call.name}: ${twin} and ${name}. Keep one.`);
      if (call.service !== service) {
        throw new Error(`${name} serves ${call.name}, which is a call to ${call.service} and not to ${service}.`);
      }
      if (!wrapper.isDependencyTreeStatic() || wrapper.isTransient) {
        throw new Error(`${name} is a branch, which has no request behind it. Give its class the default scope.`);
      }
      if (ENHANCERS.some((key) => targets.some((target) => Reflect.hasMetadata(key, target)))) {
        throw new Error(
          `${name} is a branch, so its guards, interceptors and pipes would not run. Move it to a provider.`,
        );
      }
      const run: Method = (...args) => (wrapper.instance as Record<typeof method, Method>)[method]!(...args);
      handlers.set(call.name, { call, name, run });
    }
  }
  return handlers;
}
