// `ConfigModule.forRoot` validates the environment as its file is imported, and the tools import a service where its
// settings are missing. These change what a failure does, for the modules that `load` imports and no others.
import { type ConfigPackage, configPackageOf } from '../../nest/config-package.js';

type ForRoot = ConfigPackage['ConfigModule']['forRoot'];

/** For reading declarations. No provider is created, so a configuration that fails is taken unvalidated. */
export function skippingValidation<T>(root: string, load: () => Promise<T>): Promise<T> {
  return wrappingForRoot(root, load, (forRoot, options) => forRoot(options).catch(() => forRoot(unvalidated(options))));
}

/** For running services. A configuration that fails is validated again as its service starts, with its variables set. */
export function deferringValidation<T>(root: string, load: () => Promise<T>): Promise<T> {
  return wrappingForRoot(root, load, (forRoot, options) => {
    // `ConditionalModule` waits until some configuration has loaded.
    const first = forRoot(options).catch(() => forRoot(unvalidated(options)).then(ignore, ignore));
    return lazily(async () => (await first) ?? forRoot(options));
  });
}

function unvalidated(options?: object): object {
  return { ...options, validate: undefined, validationSchema: undefined };
}

async function wrappingForRoot<T>(
  root: string,
  load: () => Promise<T>,
  wrapper: (forRoot: ForRoot, options?: object) => Promise<unknown>,
): Promise<T> {
  const { ConfigModule } = (await configPackageOf(root)) ?? {};
  if (!ConfigModule) return load();
  const { forRoot } = ConfigModule;
  let loading = true;
  const wrapped: ForRoot = (options) =>
    loading ? wrapper(forRoot.bind(ConfigModule), options) : forRoot.call(ConfigModule, options);
  ConfigModule.forRoot = wrapped;
  try {
    return await load();
  } finally {
    loading = false;
    if (ConfigModule.forRoot === wrapped) ConfigModule.forRoot = forRoot;
  }
}

/** A promise whose work begins when it is first awaited. `await` calls `then` only on a subclass of `Promise`. */
function lazily<T>(work: () => Promise<T>): Promise<T> {
  let started: Promise<T> | undefined;
  const promise = new (class extends Promise<T> {})(() => undefined);
  promise.then = (resolved, rejected): Promise<never> =>
    (started ??= work()).then(resolved, rejected) as Promise<never>;
  return promise;
}

function ignore(): undefined {}
