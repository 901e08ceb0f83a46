// What may import what. `npm run lint` enforces it, and each `comment` is what it says of a breach.

const SRC = '^libs/quadrille/src/';
const TOOLS = '^libs/quadrille-tools/';
const TESTS = '\\.(spec|fixture)\\.tsx?$|/test/';
const AREA = '^((?:apps|libs)/[^/]+|examples)/';
const RELATIVE = { dependencyTypes: ['local'], dependencyTypesNot: ['aliased'] };

/** The library's layers, each with those that it may import. The command and the entry points may import anything. */
const BELOW_ENGINE = ['util', 'model', 'ports'];
const LAYERS = {
  util: [],
  model: ['util'],
  ports: ['util', 'model'],
  engine: BELOW_ENGINE,
  drivers: BELOW_ENGINE,
  nest: [...BELOW_ENGINE, 'engine', 'drivers'],
  flows: [...BELOW_ENGINE, 'engine', 'nest'],
  atomic: [...BELOW_ENGINE, 'engine', 'drivers', 'nest'],
  worker: [...BELOW_ENGINE, 'engine', 'drivers'],
  tools: [...BELOW_ENGINE, 'drivers', 'nest'],
  testing: [...BELOW_ENGINE, 'engine', 'drivers', 'nest'],
};

/** The configuration names the types of a simulation, and nothing of them runs. */
const CONFIG = `${SRC}tools/config/config\\.ts$`;

/** Packages, each with the folders of the library that may run it. */
const PACKAGES = {
  kafkajs: ['drivers/kafka'],
  pg: ['drivers/postgres', 'testing'],
  mysql2: ['drivers/mysql/bundled'],
  typeorm: ['drivers/orm/typeorm-default'],
  kysely: ['drivers/orm/kysely'],
  '@nestjs': ['nest', 'flows', 'atomic', 'tools', 'testing', 'cli'],
  '@opentelemetry': ['drivers/opentelemetry', 'nest/log-fields'],
};

const rule = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

const library = [
  ...Object.entries(LAYERS).map(([layer, allowed]) =>
    rule(
      `layer-${layer}`,
      `The library's ${layer} layer imports only: ${[layer, ...allowed].join(', ')}.`,
      { path: `${SRC}${layer}/`, pathNot: [TESTS, CONFIG] },
      { path: SRC, pathNot: `${SRC}(${[layer, ...allowed].join('|')})/` },
    ),
  ),
  rule(
    'config-types',
    'The configuration imports only types.',
    { path: CONFIG },
    { dependencyTypesNot: ['type-only'] },
  ),
  ...Object.entries(PACKAGES).map(([name, folders]) =>
    rule(
      `package-${name.replace('@', '')}`,
      `In the library, only these run ${name}: ${folders.join(', ')}.`,
      { path: SRC, pathNot: [TESTS, `${SRC}(${folders.join('|')})[/.]`] },
      { path: `node_modules/${name}/`, dependencyTypesNot: ['type-only'] },
    ),
  ),
  rule(
    'engine-alone',
    'The engine uses no package, not even for its types.',
    { path: `${SRC}engine/`, pathNot: TESTS },
    { path: 'node_modules/', pathNot: 'node_modules/@standard-schema/' },
  ),
  rule(
    'library-alone',
    'The library imports nothing of the marketplace: it is published alone.',
    { path: SRC, pathNot: TESTS },
    { path: '^(apps|libs)/', pathNot: '^libs/quadrille/' },
  ),
];

const tools = [
  rule(
    'tools-alone',
    'The console and the servers know nothing of shops: they are published alone, and work for any system.',
    { path: TOOLS, pathNot: TESTS },
    { path: '^(apps|libs)/', pathNot: '^libs/quadrille(-tools)?/' },
  ),
  rule(
    'no-tools-in-services',
    'A service in production installs none of quadrille-tools.',
    { path: '^(apps|libs)/', pathNot: [TESTS, TOOLS, '^(apps/console|libs/stack)/'] },
    { path: TOOLS },
  ),
  rule(
    'console-starts-no-servers',
    'A deployed console has no embedded servers.',
    { path: ['^apps/console/', `${TOOLS}src/console/`], pathNot: TESTS },
    { path: `${TOOLS}src/(dev|processes|servers)/` },
  ),
];

const marketplace = [
  rule(
    'own-area',
    'An app or a library reaches others only by name: `quadrille`, as an outside user would, or a # name. Nothing imports an app.',
    { path: AREA },
    { ...RELATIVE, pathNot: ['^$1/', '^test/'] },
  ),
  rule(
    'tests-only',
    'Only tests import test/ and #stack: a deployment has neither.',
    { path: AREA, pathNot: [TESTS, '^libs/stack/'] },
    { path: '^(test|libs/stack)/' },
  ),
  rule(
    'exports-only',
    'Import only what the library exports.',
    { path: AREA },
    { path: '^quadrille/', couldNotResolve: true },
  ),
  rule(
    'examples-alone',
    'An example imports nothing of the marketplace.',
    { path: '^examples/' },
    { path: '^libs/', pathNot: '^libs/quadrille/' },
  ),
  rule(
    'contracts-alone',
    'The contracts depend on nothing but the library and their schemas.',
    { path: '^libs/contracts/' },
    { path: '^libs/', pathNot: '^libs/(contracts|quadrille)/' },
  ),
  rule(
    'kafka-by-library',
    'Use Kafka through the library.',
    { path: AREA, pathNot: [TESTS, '^libs/(quadrille|stack)/', `${TOOLS}src/servers/`] },
    { path: 'node_modules/kafkajs/', dependencyTypesNot: ['type-only'] },
  ),
];

export default {
  forbidden: [
    rule(
      'no-cycles',
      'Files that import each other, even for types, cannot be read one at a time.',
      { path: SRC, pathNot: TESTS },
      { circular: true },
    ),
    ...library,
    ...tools,
    ...marketplace,
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '^(apps|libs|examples)/.*/(dist|node_modules)/' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['quadrille-source', 'import', 'node', 'default'],
    },
  },
};
