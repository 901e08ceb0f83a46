import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { type Edit, ROOT, withCopy } from './plant.js';

const EXAMPLE = 'examples/tutorial';
const PATIENCE = 300_000;
const page = readFileSync(join(ROOT, 'docs/library/tutorial.md'), 'utf8');

function blocks(language: string): string[] {
  return [...page.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)\n\`\`\`$`, 'gm'))].map(([, text]) => text);
}

const edits = blocks('diff').map((diff): Edit => {
  const without = (sign: string) => diff.split('\n').flatMap((line) => (line[0] === sign ? [] : line.slice(1)));
  return [`${EXAMPLE}/billing.ts`, without('+').join('\n'), without('-').join('\n')];
});

/** Runs the command on the example, with the tutorial's first so many changes made to it. */
function quadrilleSimulate(changes: number, ...args: string[]) {
  return withCopy({ copied: [EXAMPLE], edits: edits.slice(0, changes) }, (root) => {
    const command = [join(ROOT, 'libs/quadrille/bin/quadrille.js'), 'simulate', ...args];
    return new Promise<{ code: unknown; out: string; err: string }>((resolve) =>
      execFile(process.execPath, command, { cwd: join(root, EXAMPLE) }, (error, out, err) =>
        resolve({ code: error?.code ?? 0, out, err }),
      ),
    );
  });
}

it('quotes the code as it is', () => {
  const squeezed = (text: string) => text.replace(/\s+/g, ' ');
  const code = ['billing.ts', 'scenarios.ts'].map((file) => readFileSync(join(ROOT, EXAMPLE, file), 'utf8')).join();
  expect(blocks('ts')).toHaveLength(2);
  for (const block of blocks('ts')) expect(squeezed(code)).toContain(squeezed(block));
});

it.concurrent.each([
  ['as it comes', 0, 1],
  ['with the fix', 1, 0],
  ['with no idempotency key', 2, 1],
])(
  'prints what the tutorial shows, %s',
  async (_, changes, exitCode) => {
    const { code, out, err } = await quadrilleSimulate(changes);
    const shown = out.replace(/\s*\d passed, \d failed, in [\d.]+ s\.\n$/, '');
    expect({ code, shown, err }).toEqual({ code: exitCode, shown: blocks('text')[changes], err: '' });
  },
  PATIENCE,
);

it.concurrent(
  'replays the story from its code',
  async () => {
    const [story] = blocks('text');
    const { code, out } = await quadrilleSimulate(0, 'one ticket', '--json', '--replay', story.split(' ').at(-1)!);
    expect(code).toBe(1);
    const sentences = [...story.matchAll(/^ +\d+\. (.*)$/gm)].map(([, sentence]) => sentence);
    expect(JSON.parse(out)).toMatchObject({ ok: false, reports: [{ mode: 'replay', story: sentences, warnings: [] }] });
  },
  PATIENCE,
);
