import { Injectable } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { type Declared, declarationsOf } from '../model/handlers/declarations.js';

type Instance = Record<string, (...args: readonly unknown[]) => unknown>;

/** Calls an action's method itself. It may be a provider's, and no request is behind it, so no guard or pipe applies. */
@Injectable()
export class OperatorActions {
  constructor(
    private readonly modules: ModulesContainer,
    private readonly moduleRef: ModuleRef,
  ) {}

  async call({ handler, pattern }: Declared, args: readonly unknown[]): Promise<unknown> {
    const owner = [...this.modules.values()]
      .flatMap(({ controllers, providers }) => [...controllers.values(), ...providers.values()])
      .find(({ metatype }) => metatype && declarationsOf(metatype).some((one) => one.pattern === pattern))!;
    const instance = await this.moduleRef.resolve<Instance>(owner.token, undefined, { strict: false });
    return instance[handler.slice(handler.indexOf('.') + 1)]!(...args);
  }
}
