import type { DataSource, EntitySubscriberInterface } from 'typeorm';

const own = new WeakSet<EntitySubscriberInterface>();

/** Adds one of the library's own subscribers, which need not hear of handlers' transactions. */
export function subscribe(dataSource: DataSource, subscriber: EntitySubscriberInterface): void {
  own.add(subscriber);
  dataSource.subscribers.push(subscriber);
}

/** Whether the application has any. If not, a step saves the work of telling them. */
export function hasSubscribers({ subscribers }: DataSource): boolean {
  return subscribers.some((subscriber) => !own.has(subscriber));
}
