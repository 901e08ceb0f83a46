import type { StoreServer } from '../../../ports/store.fixture.js';
import { MemoryStore } from './memory-store.js';

export async function memoryServer(): Promise<StoreServer> {
  return {
    async fresh(now) {
      const store = new MemoryStore(() => now);
      return {
        store,
        advance: async (ms) => (now += ms),
        pause: async (duration) => store.tables.pauses.push(now + duration),
        registration: async (service) => store.tables.services.get(service),
        clientInNoTransaction: {},
        async begin() {
          const client = await store.sagas.open(0);
          return { client, commit: () => client.commit(), rollBack: () => client.rollBack() };
        },
      };
    },
    async close() {},
  };
}
