import { sessionScope } from '../../ports/session-scope.js';

interface Loader {
  readonly options: unknown;
}

const seen = new WeakSet<object>();

/**
 * Prisma gathers the `findUnique` and `$transaction([…])` calls of one tick, and sends them all from the async context of
 * the tick's first query. If that came from a handler, a stranger's calls would run in the handler's transaction. So each
 * handler gets a queue of its own. Prisma has no setting for this, so it takes a private field.
 */
export function batchByHandler(client: object): void {
  if (seen.has(client)) return;
  seen.add(client);
  const { _requestHandler: requests } = client as { _requestHandler?: { dataloader?: Loader } };
  const shared = requests?.dataloader;
  if (!shared?.options) {
    throw new TypeError('it is no PrismaClient, or of a version whose queries cannot be kept apart by handler.');
  }
  if (seen.has(requests!)) return; // An extended client has the queue of the one that it extends.
  seen.add(requests!);

  const OwnLoader = shared.constructor as new (options: unknown) => Loader;
  const own = new WeakMap<object, Loader>();
  Object.defineProperty(requests, 'dataloader', {
    get(): Loader {
      const scope = sessionScope.getStore();
      if (scope && !own.has(scope)) own.set(scope, new OwnLoader(shared.options));
      return (scope && own.get(scope)) ?? shared;
    },
  });
}
