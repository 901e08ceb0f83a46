import type { OnApplicationBootstrap } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, APP_PIPE, ApplicationConfig, type ModulesContainer } from '@nestjs/core';
import { NestMicroservice } from '@nestjs/microservices';
import { declarationsOf } from '../model/handlers/declarations.js';
import { listed } from '../util/wording.js';
import { nestLogger } from './logger.js';

/** Filters are left out: none reaches a handler. */
const TOKENS = [APP_GUARD, APP_INTERCEPTOR, APP_PIPE];

const byTransport = new WeakMap<object, GlobalEnhancers>();
let isWatching = false;

/**
 * The application's global guards, interceptors and pipes. Whether they reach handlers is decided in `main.ts`, which the
 * test kit never runs. So the module states it, the kit follows that, and this holds the live service to it.
 */
export class GlobalEnhancers implements OnApplicationBootstrap {
  /** The configuration that Nest has bound the handlers with. */
  private bound?: ApplicationConfig;
  private warned?: string;

  constructor(
    /** The module's `inheritAppConfig`. */
    readonly stated: boolean | undefined,
    private readonly application: ApplicationConfig,
    private readonly modules: ModulesContainer,
    transport: object,
  ) {
    byTransport.set(transport, this);
    watchBindings();
  }

  /** The names of those that modules provide, as opposed to `main.ts`. */
  get provided(): string[] {
    return this.providers().map(({ instance, metatype }) => nameOf(instance ?? metatype));
  }

  /** Called as Nest binds the handlers, which is when it reads the global enhancers. */
  verify(bound: ApplicationConfig): void {
    this.bound = bound;
    const difference = this.differenceFromKit(bound);
    if (difference === undefined || difference === this.warned) return;
    if (this.stated !== undefined) throw new Error(difference);
    nestLogger.warn((this.warned = difference));
  }

  /** A request-scoped handler is bound anew for each event, so it also gets what was added after it was connected. */
  onApplicationBootstrap(): void {
    const isScoped = [...this.modules.values()]
      .flatMap(({ controllers }) => [...controllers.values()])
      .filter(({ metatype }) => metatype && declarationsOf(metatype).some(({ kind }) => kind !== 'action'))
      .some((controller) => !controller.isDependencyTreeStatic());
    if (this.bound && isScoped) this.verify(this.bound);
  }

  private differenceFromKit(bound: ApplicationConfig): string | undefined {
    const inherits = bound === this.application;
    if (this.stated === true && !inherits) {
      return (
        `QuadrilleModule says "inheritAppConfig: true", and its transport was connected without it, so global guards, ` +
        `interceptors and pipes would apply to handlers in tests only. Pass { inheritAppConfig: true } to connectMicroservice.`
      );
    }
    const differences: string[] = [];
    const { provided } = this;
    if (inherits && (this.stated === false || (this.stated === undefined && provided.length > 0))) {
      differences.push(
        `Global guards, interceptors and pipes${provided.length > 0 ? ` (${listed(provided)})` : ''} apply to this ` +
          `service's handlers, and would not in the test kit or simulate. Set "inheritAppConfig: true" in QuadrilleModule.`,
      );
    }
    const known = new Set<unknown>(inherits ? this.providers().map(({ instance }): unknown => instance) : []);
    const added = enhancersOf(bound).filter((enhancer) => !known.has(enhancer));
    if (added.length > 0) {
      differences.push(
        `This service's handlers run behind ${listed(added.map(nameOf))}, which no module provides, so they would not ` +
          `in the test kit or simulate. In place of useGlobal…, provide APP_GUARD, APP_INTERCEPTOR or APP_PIPE with ` +
          `"inheritAppConfig: true", or decorate the controllers.`,
      );
    }
    return differences.length > 0 ? differences.join(' ') : undefined;
  }

  private providers(): { instance: unknown; metatype: unknown }[] {
    // Nest adds a suffix to these tokens, and keeps the request-scoped ones among the injectables.
    return [...this.modules.values()]
      .flatMap(({ providers, injectables }) => [...providers.values(), ...injectables.values()])
      .filter(({ token }) => typeof token === 'string' && TOKENS.some((prefix) => token.startsWith(`${prefix} `)));
  }
}

/** Nest tells a transport nothing of how it was connected, and has no public way to ask. */
function watchBindings(): void {
  if (isWatching) return;
  isWatching = true;
  const prototype = NestMicroservice.prototype as { registerListeners: (this: object) => void };
  const { registerListeners } = prototype;
  prototype.registerListeners = function (): void {
    const fields = Object.values(this) as object[];
    const config = fields.find((field) => field instanceof ApplicationConfig);
    if (config) for (const field of fields) byTransport.get(field)?.verify(config);
    registerListeners.call(this);
  };
}

function enhancersOf(config: ApplicationConfig): unknown[] {
  // Nest 11 has no such hooks.
  const hooks = (config as { getGlobalPreRequestHooks?: () => unknown[] }).getGlobalPreRequestHooks?.() ?? [];
  return [...config.getGlobalGuards(), ...config.getGlobalInterceptors(), ...config.getGlobalPipes(), ...hooks];
}

function nameOf(enhancer: unknown): string {
  const { name } = typeof enhancer === 'function' ? enhancer : (Object(enhancer) as object).constructor;
  return name === '' || name === 'Object' ? 'an unnamed one' : name;
}
