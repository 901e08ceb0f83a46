import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import reactHooks from 'eslint-plugin-react-hooks';
import ts from 'typescript-eslint';

const TESTS = ['**/*.spec.{ts,tsx}', '**/*.fixture.ts', '**/test/**'];

export default defineConfig(
  globalIgnores(['**/dist/', '**/coverage/', '.data/', 'apps/storefront/src/api/schema.d.ts']),
  js.configs.recommended,
  ts.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: {
      eqeqeq: ['error', 'smart'],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: [
      '{apps,libs}/*/src/**/*.{ts,tsx}',
      'libs/quadrille-tools/web/src/**/*.{ts,tsx}',
      'bench/src/**/*.ts',
      'scripts/**/*.ts',
    ],
    ignores: TESTS,
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    // It answers at once, but has to reject rather than throw, as any other store does.
    files: ['libs/quadrille/src/drivers/memory/store/*.ts'],
    rules: { '@typescript-eslint/require-await': 'off' },
  },
  {
    files: ['{apps/storefront,libs/quadrille-tools/web}/src/**/*.{ts,tsx}'],
    extends: [reactHooks.configs.flat.recommended],
  },
  {
    files: TESTS,
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'MemberExpression[property.name="only"]:has(Identifier[name=/^(it|test|describe)$/])',
          message: '`only` switches the other tests off.',
        },
      ],
    },
  },
  { files: ['**/*.{js,mjs}'], languageOptions: { globals: { console: 'readonly', process: 'readonly' } } },
);
