import type { ModulesContainer } from '@nestjs/core';
import { type Declared, declarationsOf } from '../model/handlers/declarations.js';

/** What the classes of a running application declare. */
export function discover(modules: ModulesContainer): Declared[] {
  const controllers = new Set<object>();
  const providers = new Set<object>();
  for (const module of modules.values()) {
    for (const { metatype } of module.controllers.values()) if (metatype) controllers.add(metatype);
    for (const { metatype } of module.providers.values()) if (metatype) providers.add(metatype);
  }
  return declarationsIn(controllers, providers);
}

export function declarationsIn(controllers: ReadonlySet<object>, providers: ReadonlySet<object>): Declared[] {
  const ofProviders = [...providers].filter((provider) => !controllers.has(provider)).flatMap(declarationsOf);
  const stray = ofProviders.find(({ kind }) => kind !== 'action');
  if (stray) {
    throw new Error(
      `${stray.handler} is a ${stray.kind} in a provider, where Nest never calls it. ` +
        `Make its class a @Controller() and list it in a module's "controllers".`,
    );
  }
  return [...[...controllers].flatMap(declarationsOf), ...ofProviders];
}
