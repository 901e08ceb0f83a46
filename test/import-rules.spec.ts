import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const Q = 'libs/quadrille/src';
const T = 'libs/quadrille-tools/src';

/** A folder, the code of a file in it, and the rules that this breaks. */
const CASES: [folder: string, code: string, ...rules: string[]][] = [
  ['apps/order/src', "import '../../payment/src/a.js';", 'own-area'],
  ['apps/order/src', "await import('../../payment/src/a.js');", 'own-area'],
  ['apps/order/src', "export type A = import('../../payment/src/a.js').A;", 'own-area'],
  ['apps/order/test', "import '../../payment/src/a.js';", 'own-area'],
  ['apps/order/src', `import '../../../${Q}/entries/index.js';`, 'own-area'],
  ['apps/order/src', "import '../../../libs/service/src/index.js';", 'own-area'],
  ['apps/order/src', "import 'quadrille/src/model/a.js';", 'exports-only'],
  ['apps/order/src', "import '../../../test/a.js';", 'tests-only'],
  ['apps/order/src', "import '#stack';", 'tests-only'],
  ['apps/order/src', "import 'kafkajs';", 'kafka-by-library'],
  [`${T}/console`, "import '../../../contracts/src/index.js';", 'own-area', 'tools-alone'],
  [`${T}/console`, "import '../servers/a.js';", 'console-starts-no-servers'],
  ['apps/order/src', "import '#tools/console/a.js';", 'no-tools-in-services'],
  ['libs/contracts/src', "import '#service';", 'contracts-alone'],
  ['examples/one', "import '#service';", 'examples-alone'],
  [`${Q}/cli`, "import '../../../service/src/index.js';", 'library-alone', 'own-area'],
  [`${Q}/util`, "import type { A } from '../model/a.js'; export type B = A;", 'layer-util'],
  [`${Q}/model`, "import '../ports/a.js';", 'layer-model'],
  [`${Q}/ports`, "import '../engine/a.js';", 'layer-ports'],
  [`${Q}/engine`, "import '../drivers/a.js';", 'layer-engine'],
  [`${Q}/drivers`, "import '../engine/a.js';", 'layer-drivers'],
  [`${Q}/nest`, "import '../tools/a.js';", 'layer-nest'],
  [`${Q}/worker`, "import '../nest/a.js';", 'layer-worker'],
  [`${Q}/tools`, "import '../engine/a.js';", 'layer-tools'],
  [`${Q}/testing`, "import '../tools/a.js';", 'layer-testing'],
  [`${Q}/engine`, "import type { A } from 'pg'; export type B = A;", 'engine-alone'],
  [`${Q}/nest`, "import 'typeorm';", 'package-typeorm'],
  [`${Q}/worker`, "import '@nestjs/common';", 'package-nestjs'],
  [`${Q}/tools`, "import 'kafkajs';", 'package-kafkajs'],
  [`${Q}/model`, "import type { A } from './ring.js'; export type B = A;", 'no-cycles'],

  ['apps/order/src', "import 'quadrille'; import '#contracts'; import '#service'; import './a.js';"],
  ['apps/console/src', "import '#tools/console/a.js';"],
  ['apps/order/test', "import '#stack'; import '../../../test/a.js';"],
  [`${Q}/drivers/kafka`, "import 'kafkajs'; import '../../ports/a.js';"],
  [`${Q}/model`, "export type { A } from 'kafkajs';"],
  [`${Q}/nest`, "import '../engine/a.js'; import '../drivers/a.js'; import '@nestjs/common';"],
];

const fileOf = (at: number) => `${CASES[at]![0]}/case${at}.ts`;

let violations: { from: string; cycle?: { name: string }[]; rule: { name: string } }[];

// The project's real rules, on a small project of the same shape.
beforeAll(() => {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'import-rules-')));
  const write = (path: string, text = 'export type A = 1;') => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  try {
    const layers = ['model', 'ports', 'engine', 'drivers', 'nest', 'tools'].map((layer) => `${Q}/${layer}`);
    for (const folder of ['apps/order/src', 'apps/payment/src', 'test', `${T}/console`, `${T}/servers`, ...layers])
      write(`${folder}/a.ts`);
    for (const folder of ['contracts/src', 'service/src', 'stack/src', 'quadrille/src/entries'])
      write(`libs/${folder}/index.ts`);
    for (const name of ['kafkajs', 'pg', 'typeorm', '@nestjs/common']) write(`node_modules/${name}/index.js`, '');
    for (const file of ['package.json', 'libs/quadrille/package.json', '.dependency-cruiser.js'])
      cpSync(file, join(root, file));
    symlinkSync('../libs/quadrille', join(root, 'node_modules/quadrille'));
    CASES.forEach(([, code], at) => write(fileOf(at), code));
    const inRing = CASES.findIndex(([, , rule]) => rule === 'no-cycles');
    write(`${Q}/model/ring.ts`, `import type { B } from './case${inRing}.js'; export type A = B;`);

    const args = [resolve('node_modules/.bin/depcruise'), '--output-type', 'json', 'apps', 'libs', 'examples'];
    const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8' });
    if (!stdout) throw new Error(stderr);
    ({ violations } = JSON.parse(stdout).summary);
  } finally {
    rmSync(root, { recursive: true });
  }
});

CASES.forEach(([folder, code, ...rules], at) => {
  it(`${rules.length > 0 ? 'fails' : 'passes'} ${folder} with: ${code}`, () => {
    const own = violations.filter(({ from, cycle = [] }) =>
      [from, ...cycle.map(({ name }) => name)].includes(fileOf(at)),
    );
    expect(own.map(({ rule }) => rule.name).sort()).toEqual(rules);
  });
});
