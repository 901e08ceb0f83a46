import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'quadrille-command-'));
afterAll(() => rmSync(scratch, { recursive: true }));

/** A user's project outside the checkout, with only these packages, and a copy of the library that must not load. */
export function project(files, packages = [], env = {}) {
  const root = mkdtempSync(join(scratch, 'project-'));
  const write = (file, content) => {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), typeof content === 'string' ? content : JSON.stringify(content));
  };
  const decoy = { 'node_modules/quadrille/index.js': 'throw new Error("A second copy was loaded.")' };
  for (const [file, content] of Object.entries({ ...decoy, ...files })) write(file, content);
  for (const name of packages) symlinkSync(join(repository, 'node_modules', name), join(root, 'node_modules', name));
  const run = (...args) =>
    new Promise((resolve) => {
      const bin = join(repository, 'libs/quadrille/bin/quadrille.js');
      execFile(process.execPath, [bin, ...args], { cwd: root, env }, (error, out, err) =>
        resolve({ code: error?.code ?? 0, out, err }),
      );
    });
  return { root, run, write, read: (file) => readFileSync(join(root, file), 'utf8') };
}
