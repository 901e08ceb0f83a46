import { execFileSync } from 'node:child_process';

const FORBIDDEN = [
  ['apps/order/src/a.ts', "import '../../payment/src/main.js';", 'Nothing imports apps/payment'],
  ['apps/order/src/a.ts', "export * from '../../payment/src/main.js';", 'Nothing imports apps/payment'],
  ['apps/order/src/a.ts', "await import('../../payment/src/main.js');", 'Nothing imports apps/payment'],
  ['apps/order/src/a.ts', "export type A = import('../../payment/src/a.js').A;", 'Nothing imports apps/payment'],
  ['apps/order/src/a.spec.ts', "import '../../payment/src/main.js';", 'Nothing imports apps/payment'],
  ['apps/order/src/a.ts', "import '../../../libs/quadrille/src/index.js';", 'as `quadrille`'],
  ['apps/order/src/a.ts', "import 'quadrille/src/names.js';", 'only what the library exports'],
  ['apps/order/src/a.ts', "import '../../../libs/service/src/index.js';", 'by its # name'],
  ['apps/order/src/a.ts', "import '../../../test/support/servers.js';", 'may not reach into test'],
  ['apps/order/src/a.ts', "import '#stack';", 'Only tests and tools'],
  ['apps/console/src/a.ts', "import '#contracts';", 'knows nothing of shops'],
  ['libs/contracts/src/a.ts', "import '#service';", 'depend on nothing'],
  ['libs/quadrille/src/a.ts', "import '#contracts';", 'nothing of the marketplace'],
  ['libs/quadrille/src/a.ts', "import '../../service/src/index.js';", 'nothing of the marketplace'],
  ['libs/quadrille/src/relay/a.ts', "import 'kafkajs';", 'use the broker interface'],
];

const ALLOWED = [
  ['apps/order/src/cart/a.ts', "import 'quadrille'; import '#contracts'; import '#service'; import '../b.js';"],
  ['apps/order/src/a.spec.ts', "import '#stack'; import '../../../test/support/servers.js';"],
  ['libs/quadrille/src/drivers/kafka/a.ts', "import 'kafkajs';"],
  ['libs/quadrille/src/a.ts', "export type { KafkaConfig } from 'kafkajs';"],
];

// The project's real configuration, less the rules that need these files to exist.
const LINT = `
  import { ESLint } from 'eslint';
  import ts from 'typescript-eslint';
  const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked });
  const messages = {};
  for (const [filePath, code] of JSON.parse(process.argv[1])) {
    const [result] = await eslint.lintText(code, { filePath });
    messages[filePath + code] = result.messages.map(({ message }) => message);
  }
  console.log(JSON.stringify(messages));`;

let messages: Record<string, string[]>;

beforeAll(() => {
  const args = ['--input-type=module', '--eval', LINT, JSON.stringify([...FORBIDDEN, ...ALLOWED])];
  messages = JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
});

it.each(FORBIDDEN)('fails %s for: %s', (file, code, reason) => {
  expect(messages[file + code]).toEqual([expect.stringContaining(reason)]);
});

it.each(ALLOWED)('passes %s with: %s', (file, code) => {
  expect(messages[file + code]).toEqual([]);
});
