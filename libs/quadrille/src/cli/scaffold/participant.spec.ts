import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type OrmName, ORMS } from './orms.js';
import { scaffoldParticipant } from './participant.js';

// That the files compile and their test passes is in test/packaging.
let root: string;
let folder: string;
beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'quadrille new '));
  folder = join(root, 'src', 'new');
  writeFileSync(join(root, 'package.json'), '{}');
});
afterEach(() => rmSync(root, { recursive: true }));

const read = (file: string) => readFileSync(join(folder, file), 'utf8');

it.each(Object.keys(ORMS) as OrmName[])('names files, classes and events after the participant, on %s', (orm) => {
  scaffoldParticipant('gift-cards', { folder, orm });
  expect(read('gift-cards.module.ts')).toContain('export class GiftCardsModule');
  expect(read('events.ts')).toContain("'gift-cards.reserved'");
  for (const file of readdirSync(folder)) expect(file + read(file)).not.toMatch(/__|undefined/);
});

it('writes nothing when one of its files exists', () => {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'main.ts'), 'mine');
  expect(() => scaffoldParticipant('billing', { folder })).toThrow('main.ts exists, so nothing was written');
  expect(readdirSync(folder)).toEqual(['main.ts']);
  expect(read('main.ts')).toBe('mine');
});

it.each(['', '../up', 'Billing', '1st', 'a--b', 'a b', "it's", 'a'.repeat(41)])('refuses the name "%s"', (name) => {
  expect(() => scaffoldParticipant(name, { folder })).toThrow('such as gift-cards');
  expect(readdirSync(root)).toEqual(['package.json']);
});

it.each([
  ['typescript', ["from 'node:test'"]],
  ['vitest', ["from 'vitest'", 'beforeAll(']],
  ['jest', ['beforeAll(']],
])('suits the test to a project with %s, and says what it lacks', (tool, marks) => {
  const manifest = {
    dependencies: { zod: '4', '@nestjs/typeorm': '12', typeorm: '1' },
    devDependencies: { [tool]: '1' },
  };
  writeFileSync(join(root, 'package.json'), `\ufeff${JSON.stringify(manifest)}\r\n`);
  expect(scaffoldParticipant('billing', { folder }).missing).toEqual(['@nestjs/platform-express', '@nestjs/testing']);
  expect(read('billing.spec.ts').match(/from '(node:test|vitest)'|beforeAll\(/g)).toEqual(marks);
});

const listing = (...packages: string[]) =>
  writeFileSync(
    join(root, 'package.json'),
    JSON.stringify({ dependencies: Object.fromEntries(packages.map((name) => [name, '*'])) }),
  );

it.each([
  [[], '@nestjs/typeorm'],
  [['pg'], '@nestjs/typeorm'],
  [['kysely', 'typeorm'], '@nestjs/typeorm'],
  [['pg', '@prisma/client'], 'quadrille/prisma'],
  [['drizzle-orm'], 'quadrille/drizzle'],
  [['kysely', 'prisma'], 'quadrille/kysely'],
])('in a project with %j, connects through %s', (packages, entry) => {
  listing(...packages);
  scaffoldParticipant('billing', { folder });
  expect(read('billing.module.ts')).toContain(`from '${entry}'`);
});

it("prefers the ORM that is asked for to the project's, and says what that lacks", () => {
  listing('@nestjs/platform-express', '@nestjs/testing', 'pg', 'typeorm', 'zod');
  expect(scaffoldParticipant('billing', { folder, orm: 'kysely' }).missing).toEqual(['@types/pg', 'kysely']);
  for (const file of readdirSync(folder)) expect(read(file)).not.toMatch(/typeorm/i);
});
