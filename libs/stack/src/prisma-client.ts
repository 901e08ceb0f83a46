import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const CACHE = resolve('node_modules/.cache/prisma');

const headerFor = (provider: string): string => `generator client {
  provider = "prisma-client-js"
  output   = "client"
}

datasource db {
  provider = "${provider}"
}
`;

/** Generates a Prisma client for some models, once, for tests and benchmarks. Gives the folder to require. */
export function generatePrismaClient(models: string, provider: 'postgresql' | 'mysql' = 'postgresql'): string {
  const text = headerFor(provider) + models;
  const folder = join(CACHE, hash('sha1', readFileSync('node_modules/prisma/package.json', 'utf8') + text));
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    const schema = join(draft, 'schema.prisma');
    writeFileSync(schema, text);
    // Generating needs no schema engine, which the command would otherwise download. Nor is it to look for updates.
    const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' };
    execFileSync(
      process.execPath,
      ['node_modules/prisma/build/index.js', 'generate', '--no-hints', '--schema', schema],
      { env },
    );
    try {
      renameSync(draft, folder);
    } catch (error) {
      rmSync(draft, { recursive: true });
      if (!existsSync(folder)) throw error; // Otherwise another process was quicker.
    }
  }
  return join(folder, 'client');
}
