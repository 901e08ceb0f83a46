// Part of packages.slow.ts, whose tarballs it installs: the line-of-credit example, as its README says.
import { copyFileSync, cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { printed } from './dev-command.js';
import { scriptOf } from './guide.js';
import { blocksOf } from './markdown.js';
import { OLDEST_NODE, type Sandbox } from './sandbox.js';

const README = 'examples/line-of-credit/README.md';
const section = (from: string, to: string) => scriptOf(blocksOf(README, from, to));

export function describeLineOfCredit(sandbox: Sandbox, tarballs: () => string[]): void {
  it('the line-of-credit example starts with one command, and passes its tests in all three ways, on Node 22', async () => {
    const project = sandbox.folder('line-of-credit');
    cpSync('examples/line-of-credit', project, {
      recursive: true,
      filter: (path) => !/\/(node_modules|dist)$/.test(path),
    });
    for (const tarball of tarballs()) copyFileSync(tarball, join(project, basename(tarball)));
    const node = {
      ...(await sandbox.node(OLDEST_NODE.command)),
      TEST_POSTGRES_URL: undefined,
      TEST_MYSQL_URL: undefined,
    };

    const running = sandbox.launch(project, section('## Run it', '## Try it'), node);
    await printed(running, 'Ready.');
    const answers = (await sandbox.run(project, section('## Try it', '## Test it'), node)).trim().split('\n');
    expect(answers.map((line) => JSON.parse(line)).map(({ status, used, length }) => status ?? used ?? length)).toEqual(
      [0, 'approved', 'approved', 'refused', 2000, 'approved', 9500, 4],
    );
    expect(running.output.match(/WARN.*/g)).toEqual([expect.stringContaining('this MySQL may forget')]);
    process.kill(-running.pid, 'SIGINT');
    await running.closed;
    await expect(fetch('http://127.0.0.1:3021')).rejects.toThrow();

    // The tests compile all of src, so this checks the types of flows and calls too.
    copyFileSync('test/flows/typed.ts', join(project, 'src/typed.ts'));
    const output = await sandbox.run(project, section('## Test it', '## Look inside'), node);
    for (const line of [/ pass 12$/m, 'No problems in 6 services']) expect(output).toMatch(line);
  }, 900_000);
}
