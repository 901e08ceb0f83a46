// An ESLint rule for what may import what. The reasons are in docs/marketplace/architecture.md.
import { dirname, relative, resolve } from 'node:path';

const ROOT = resolve(import.meta.dirname, '..');
const LIBRARY = 'libs/quadrille';

/** `apps/order` for any path inside it; otherwise the top folder. */
function areaOf(path) {
  return /^(?:(?:apps|libs)\/)?[^/]*/.exec(path)[0];
}

function problemWith(file, specifier, isTypeOnly) {
  const area = areaOf(file);
  if (!/^(apps|libs|examples)\b/.test(area)) return undefined;
  const isTest = /\.(spec|fixture)\.tsx?$/.test(file) || file.startsWith(`${area}/test/`);

  if (specifier.startsWith('.')) {
    const target = areaOf(relative(ROOT, resolve(ROOT, dirname(file), specifier)));
    if (target === area || (isTest && target === 'test')) return undefined;
    if (area === LIBRARY) return 'The library imports nothing of the marketplace.';
    if (target === LIBRARY) return 'Import the library as `quadrille`, as an outside user would.';
    if (target.startsWith('apps/'))
      return `Nothing imports ${target}: share an event through #contracts, or call its API.`;
    return `${area} may not reach into ${target}: import shared code by its # name.`;
  }
  if (specifier === '#stack') return isTest ? undefined : 'Only tests and tools import #stack: a deployment has none.';
  if (specifier.startsWith('#')) {
    if (area === LIBRARY || area === 'examples') return `${area} imports nothing of the marketplace.`;
    if (area === 'apps/console' && specifier === '#contracts' && !isTest) return 'The console knows nothing of shops.';
    if (area === 'libs/contracts') return 'The contracts depend on nothing but the library and their schemas.';
  }
  if (/^quadrille\/(src|dist)\//.test(specifier)) return 'Import only what the library exports.';
  if (/^kafkajs(\/|$)/.test(specifier) && !isTest && !isTypeOnly && area !== 'libs/stack') {
    if (!file.startsWith(`${LIBRARY}/src/drivers/kafka/`))
      return `Only ${LIBRARY}/src/drivers/kafka imports kafkajs: use the broker interface.`;
  }
  return undefined;
}

export const importRules = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = relative(ROOT, context.filename);
    const check = ({ source, importKind, exportKind }) => {
      if (typeof source?.value !== 'string') return;
      const message = problemWith(file, source.value, importKind === 'type' || exportKind === 'type');
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: ({ source }) => check({ source, importKind: 'type' }),
    };
  },
};
