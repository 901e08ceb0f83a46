import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { VERSION } from './installation.js';

const NAME = 'quadrille-tools';

export interface DevOptions {
  /** The configuration or, while there is none, each path in the project's folder that it may come to have. */
  readonly configFiles: readonly [string, ...string[]];
  readonly port?: number;
  readonly postgresPort?: number;
  readonly mysqlPort?: number;
  readonly kafkaPort?: number;
  readonly fresh?: boolean;
}

/** What the commands ask of the second package. It is no public API, which is why the versions must be the same. */
interface ToolsPackage {
  runDev(options: DevOptions): Promise<void>;
  /** Gives the command's exit code. */
  runWithServers(command: string[], options: { configFile?: string; kafka: boolean }): Promise<number>;
  serveConsole(settings: Record<string, string | undefined>): Promise<void>;
}

/** Loads the second package from the configuration's project, or else from where the library is installed. */
export async function loadTools(command: string, configFile: string): Promise<ToolsPackage> {
  const install = `install its tarball with "npm install --save-dev ./${NAME}-${VERSION}.tgz". It is not on npm.`;
  const manifest = manifestFrom(configFile) ?? manifestFrom(import.meta.url);
  if (!manifest) throw new Error(`"quadrille ${command}" needs the package ${NAME}: ${install}`);
  const { version } = createRequire(manifest)(manifest) as { version: string };
  if (version !== VERSION) {
    throw new Error(`"quadrille ${command}" needs ${NAME} ${VERSION}, and this project has ${version}: ${install}`);
  }
  return (await import(pathToFileURL(join(dirname(manifest), 'dist/entries/cli.js')).href)) as ToolsPackage;
}

function manifestFrom(place: string): string | undefined {
  try {
    return createRequire(place).resolve(`${NAME}/package.json`);
  } catch {
    return undefined;
  }
}
