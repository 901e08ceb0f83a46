import 'reflect-metadata';
import type { DynamicModule, ForwardReference, Type } from '@nestjs/common';
import type { Declared } from '../../model/handlers/declarations.js';
import type { ServiceIdentity } from '../../model/options.js';
import { declarationsIn } from '../../nest/discover.js';
import { IDENTITY } from '../../nest/module.js';
import { describe } from '../../util/errors.js';
import type { NestModule, ServiceConfig } from '../config/config.js';

type Part = 'imports' | 'controllers' | 'providers';
type Import = NestModule | ForwardReference<() => NestModule> | Promise<NestModule> | undefined;
type Provider = Type | { provide: unknown; useClass?: Type; useValue?: unknown } | undefined;

export interface ModuleContents {
  readonly identity: ServiceIdentity;
  readonly declarations: readonly Declared[];
}

/** Imports the root module of a service in the configuration. */
export async function rootModuleOf(name: string, { module: load }: ServiceConfig): Promise<NestModule> {
  if (!load) throw new Error(`The service ${name} has no "module" in the configuration.`);
  let loaded: unknown;
  try {
    loaded = await load();
  } catch (error) {
    throw new Error(`Cannot load the module of ${name}: ${describe(error)}`, { cause: error });
  }
  if (isModule(loaded)) return loaded;
  // An import of a CommonJS file has its exports under `default`.
  const exports = Object.values(Object(loaded) as object).flatMap((value: unknown) =>
    isModule(value) ? [value] : (Object.values(Object(value) as object) as unknown[]),
  );
  const [only, ...others] = new Set(exports.filter(isModule));
  if (only && others.length === 0) return only;
  throw new Error(
    only
      ? `The file of ${name} exports several modules; pick one, as in import(…).then((file) => file.${classOf(only).name}).`
      : `The "module" of ${name} in the configuration gives no Nest module.`,
  );
}

/** Finds what Nest would find in a module and all that it imports. Creates no provider, so it opens nothing. */
export async function readModule(root: NestModule): Promise<ModuleContents> {
  const modules = new Set([root]);
  const controllers = new Set<object>();
  const providers = new Set<object>();
  const identities: ServiceIdentity[] = [];

  for (const module of modules) {
    if (typeof module !== 'function') modules.add(module.module);
    for (const entry of partOf<Import>(module, 'imports')) {
      const imported = await Promise.resolve(entry && 'forwardRef' in entry ? entry.forwardRef() : entry).catch(
        (cause: unknown) => {
          throw new Error(`An import of ${classOf(module).name} failed: ${describe(cause)}`, { cause });
        },
      );
      if (!imported) {
        throw new Error(`${classOf(module).name} imports undefined; if two modules import each other, use forwardRef.`);
      }
      modules.add(imported);
    }
    for (const controller of partOf<Type | undefined>(module, 'controllers'))
      if (controller) controllers.add(controller);
    for (const provider of partOf<Provider>(module, 'providers')) {
      if (typeof provider === 'function') providers.add(provider);
      else if (provider?.useClass) providers.add(provider.useClass);
      else if (provider?.provide === IDENTITY) identities.push(provider.useValue as ServiceIdentity);
    }
  }

  const [identity] = identities;
  if (!identity || identities.length > 1) {
    const times = identity ? 'more than once' : 'nowhere';
    throw new Error(`${classOf(root).name} must import QuadrilleModule.forRoot or forRootAsync, and does so ${times}.`);
  }
  return { identity, declarations: declarationsIn(controllers, providers) };
}

function partOf<Entry>(module: NestModule, part: Part): Entry[] {
  return ((typeof module === 'function' ? Reflect.getMetadata(part, module) : module[part]) ?? []) as Entry[];
}

function classOf(module: NestModule): Type {
  return typeof module === 'function' ? module : module.module;
}

function isModule(value: unknown): value is NestModule {
  if (typeof value !== 'function') return typeof (value as Partial<DynamicModule> | undefined)?.module === 'function';
  return ['imports', 'controllers', 'providers'].some((part) => Reflect.hasMetadata(part, value));
}
