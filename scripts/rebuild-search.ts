// Runs the catalog's rebuild command against the local stack, unless DATABASE_URL points it somewhere else.
import { readEnvFile, readStackInfo, SetupError } from '#stack';
import { spawnSync } from 'node:child_process';

function settings(): NodeJS.ProcessEnv {
  if (process.env.DATABASE_URL) return process.env;
  const env = { ...readEnvFile('.env'), ...process.env };
  const { databases, search } = readStackInfo(env.DATA_DIR?.trim() || '.data');
  return { ...env, DATABASE_URL: databases.catalog, SEARCH_URL: search };
}

try {
  const command = ['dist/apps/catalog/src/rebuild-search.js'];
  process.exitCode = spawnSync(process.execPath, command, { env: settings(), stdio: 'inherit' }).status ?? 1;
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
