import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Server } from '../processes/server.js';
import type { Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';
import { announce } from './announcement.js';
import { addConsole, signInLink } from './dev-console.js';
import type { DevFolder, Kept } from './dev-folder.js';
import { nextEdit } from './edits.js';
import { type Depth, inspectConfig, type Inspection } from './inspect.js';
import { MysqlOnDemand } from './mysql.js';
import { say, showConsole, showSettings, warn } from './screen.js';
import { createDatabases } from './servers.js';
import { type Addresses, CONSOLE_DATABASE, databaseOf, type Services, type Settings, settingsOf } from './settings.js';

/** Keeps the databases, the settings and the console in step with the user's code. */
export class Project {
  private readonly console: Server;
  private readonly mysql: MysqlOnDemand;
  private settings: Settings;
  private variables: Record<string, string> = {};
  private shown?: string;
  /** Of the code that the console runs on. */
  private fingerprint?: string;
  private linkShown = false;

  constructor(
    private readonly configFiles: readonly [string, ...string[]],
    private readonly supervisor: Supervisor,
    private readonly folder: DevFolder,
    private readonly kept: Kept,
    private readonly addresses: Addresses,
  ) {
    this.mysql = new MysqlOnDemand(supervisor, { port: kept.ports.mysql });
    this.settings = settingsOf(addresses, []);
    this.console = addConsole(supervisor, addresses.postgres, kept, () => ({
      configFile: this.configFile,
      variables: this.variables,
    }));
  }

  private get configFile(): string {
    return this.configFiles.find((file) => existsSync(file)) ?? this.configFiles[0];
  }

  async follow(): Promise<void> {
    const { signal } = this.supervisor;
    // Should MySQL be missing, the configuration may no longer need it. If it does, loading it says so.
    await this.provide(this.kept).catch(() => this.provide({ services: [] }));
    let lastError: string | undefined;
    while (!signal.aborted) {
      const since = Date.now();
      const files = new Set([this.configFile]);
      const error = await this.reload(files).catch(({ message }: Error) => message);
      if (signal.aborted) return;
      this.showSettings();
      if (error && error !== lastError) {
        const state = this.fingerprint ? 'The console still shows the code as it was' : 'The console waits for that';
        warn(`${error}\n${state}. The servers go on, and an edit is picked up.`);
      }
      if (!error && lastError && this.linkShown) say('The project loads again.');
      if (!error && !this.linkShown) showConsole(signInLink(this.kept));
      this.linkShown ||= !error;
      lastError = error;
      // What is missing may be a file or a package, and its coming changes only a folder.
      const folders = error ? [...files].map(dirname).flatMap((path) => [path, join(path, 'node_modules')]) : [];
      await nextEdit([...new Set([...files, ...folders])], since, signal);
    }
  }

  /** Adds the files that it reads to `files`, and throws if they do not load. */
  private async reload(files: Set<string>): Promise<undefined> {
    if (!existsSync(this.configFile)) throw new SetupError(`There is no ${relative('', this.configFile)} yet.`);
    const inspect = async (depth: Depth): Promise<Inspection> => {
      const inspection = await inspectConfig(this.configFile, depth, this.variables, this.supervisor.signal);
      for (const file of inspection.files) files.add(file);
      if (inspection.error !== undefined) throw new SetupError(inspection.error);
      return inspection;
    };
    // The services come first, since their code may need their settings in order to load.
    await this.provide((await inspect('services')) as Services);
    this.showSettings();
    const handlers = await inspect('handlers');
    // The console also has to follow a service that moves to another kind of database.
    const fingerprint = `${handlers.fingerprint} ${JSON.stringify(this.settings.databases)}`;
    if (fingerprint === this.fingerprint) return;
    this.fingerprint = undefined;
    await this.console.restart();
    this.fingerprint = fingerprint;
    if (this.linkShown) say('The console has restarted, with your changes.');
  }

  private async provide({ services, onMysql = [] }: Services): Promise<void> {
    const settings = settingsOf({ ...this.addresses, mysql: await this.mysql.provide(onMysql) }, services, onMysql);
    const onPostgres = services.filter((name) => !onMysql.includes(name));
    await createDatabases(this.addresses.postgres, [CONSOLE_DATABASE, ...onPostgres.map(databaseOf)]);
    this.supervisor.signal.throwIfAborted();
    this.folder.publish(this.kept, settings);
    this.settings = settings;
    this.variables = {
      ...settings.variables,
      QUADRILLE_DEV_FILE: announce(this.folder.path, this.configFile, settings),
    };
  }

  private showSettings(): void {
    const { variables } = this.settings;
    if (this.shown !== JSON.stringify(variables)) showSettings(this.folder.path, this.settings);
    this.shown = JSON.stringify(variables);
  }
}
