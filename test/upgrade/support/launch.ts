import { fork } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, realpath, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tempFolder } from '../../library/support/operator.js';
import type { Rig } from '../../library/support/rig.js';
import type { Commands, Settings } from './service.js';

/** The root of the current build. */
export const CURRENT = join(import.meta.dirname, '../../..');

/** Runs `service.ts` in a process of its own, on the library of the build under `root`. */
export async function launch(rig: Rig, root: string, options: Partial<Settings> = {}) {
  const folder = await tempFolder(rig);
  await copyFile(join(import.meta.dirname, 'service.ts'), join(folder, 'service.mts'));
  await symlink(join(root, 'node_modules'), join(folder, 'node_modules'));
  const settings = JSON.stringify({ database: rig.database, kafka: rig.kafka, ...options });
  const child = fork(join(folder, 'service.mts'), [settings], {
    execArgv: ['--disable-warning=TimeoutNegativeWarning'],
  });
  const exited = once(child, 'exit');
  const kill = async () => void (child.kill('SIGKILL'), await exited);
  rig.defer(kill);

  async function answer() {
    const [message] = await Promise.race([once(child, 'message'), exited.then(() => [{ error: 'The service died.' }])]);
    if (message.error) throw new Error(message.error);
    return message.result;
  }
  /** One call at a time. */
  function call<Name extends keyof Commands>(name: Name, ...args: Parameters<Commands[Name]>) {
    child.send({ name, args });
    return answer() as Promise<Awaited<ReturnType<Commands[Name]>>>;
  }

  await answer();
  expect(await call('library')).toContain(pathToFileURL(join(await realpath(root), 'libs/quadrille/dist/')).href);
  return { call, kill };
}
