import { availableParallelism } from 'node:os';
import type { Config } from 'jest';

export default {
  testEnvironment: 'node',
  testEnvironmentOptions: { customExportConditions: ['quadrille-source', 'node', 'node-addons'] },
  testMatch: ['**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/examples/'],
  modulePathIgnorePatterns: ['/dist/', '/.data/'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': '@swc/jest' },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  globalSetup: './test/support/global-setup.ts',
  globalTeardown: './test/support/global-teardown.ts',
  // Tests mostly wait for servers, so two cores can run two files, where Jest would run one.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  testTimeout: 60_000,
} satisfies Config;
