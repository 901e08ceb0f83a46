import type { TablesState } from './parts/database.js';
import { fingerprint, type Part, type Saved } from './parts/part.js';
import { ServiceDatabase } from './parts/service-database.js';
import type { RunningSystem } from './running-system.js';
import type { Service } from './service.js';
import type { State } from './state.js';
import type { ServiceDefinition } from './system.js';

/**
 * A service's next version, ready to be deployed from any state.
 *
 * Rows can be put back, and a migration cannot. So the service has a second database, on which the old version has
 * started and then the new one. To deploy is to start the new version once more, on a throwaway copy of the first
 * database, and to go on in the second with the rows that this leaves.
 */
export class Update {
  /** What the migrations make of the application's own tables, by those and the time. */
  private readonly migrated = new Map<string, Map<string, string | null>>();

  private constructor(
    private readonly running: RunningSystem,
    private readonly definition: ServiceDefinition,
    /** A database as the old version leaves it when it first starts. */
    private readonly template: string,
    /** The old version before the deploy, and both versions after it. */
    readonly before: Service,
    readonly old: Service,
    readonly next: Service,
  ) {}

  /** `RunningSystem.closeUpdates` clears it away, even if it fails. */
  static async prepare(running: RunningSystem, before: Service, definition: ServiceDefinition): Promise<Update> {
    const { name } = before;
    const original = running.system.services[name]!;
    const template = await running.addTemplate(name);
    await running.stop(await running.start(name, original, template, 'old'));
    await (await running.servers.holding(template.url)).disconnect(template.url);

    const database = await running.addDatabase(name, template.url);
    const old = await running.start(name, original, database, 'old');
    const next = await running.start(name, definition, database, 'new');
    if (next.registry.service !== old.registry.service || next.database.schema !== before.database.schema) {
      throw new Error(`The new version of ${name} must keep the "service" and "schema" of its QuadrilleModule.`);
    }
    await running.openDatabases();
    return new Update(running, definition, template.url, before, old, next);
  }

  /** The fakes that only the new version has. */
  get newFakes(): Part[] {
    return this.next.parts.filter((part) => part !== this.next.database && !this.before.parts.includes(part));
  }

  /** Gives what the second database holds once the new version has started. It rejects if that fails to start. */
  async deploy({ snapshots, now }: State): Promise<Saved> {
    const { before, next } = this;
    const rows = before.database.named(snapshots.get(before.database) as TablesState);
    const own = [...rows].filter(([table]) => !before.database.isLibrarys(table));
    const key = fingerprint(JSON.stringify([own, now]));
    const known = this.migrated.get(key);
    const { tables, sent } = known ? { tables: known, sent: [] } : await this.migrate(rows, now);
    if (sent.length === 0 && [...tables.keys()].every((table) => !before.database.isLibrarys(table))) {
      this.migrated.set(key, tables);
    }

    await next.database.advanceSequences(before.database);
    await next.database.load(next.database.snapshotOf(new Map([...rows, ...tables])), now);
    for (const step of next.recurring) await next.control.recur(step);
    return { ...(await next.database.save(this.running.saving(`deploy ${before.name}`))), sent };
  }

  /** Gives the application's tables, and any of the library's that have changed. */
  private async migrate(
    rows: ReadonlyMap<string, string | null>,
    now: number,
  ): Promise<{ tables: Map<string, string | null>; sent: NonNullable<Saved['sent']> }> {
    const { running, before } = this;
    const copy = new ServiceDatabase(before.name, await running.createDatabase(before.name, this.template));
    copy.schema = before.database.schema;
    try {
      await copy.open();
      await copy.advanceSequences(before.database);
      await copy.load(copy.snapshotOf(rows), now);
      await running.stop(await running.start(before.name, this.definition, copy, 'new'));
      await copy.findTables();
      await this.next.database.advanceSequences(copy);
      const { snapshot, sent = [] } = await copy.save(running.saving(`deploy ${before.name}`));
      const tables = [...copy.named(snapshot as TablesState)];
      return {
        tables: new Map(tables.filter(([name, text]) => !copy.isLibrarys(name) || text !== rows.get(name))),
        sent,
      };
    } finally {
      await copy.close();
      await running.drop(copy);
    }
  }
}
