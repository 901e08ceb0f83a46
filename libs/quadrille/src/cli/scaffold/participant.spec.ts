import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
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

it('names files, classes and events after the participant', () => {
  scaffoldParticipant('gift-cards', { folder });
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
  const manifest = { dependencies: { zod: '4', '@nestjs/typeorm': '12' }, devDependencies: { [tool]: '1' } };
  writeFileSync(join(root, 'package.json'), `\ufeff${JSON.stringify(manifest)}\r\n`);
  expect(scaffoldParticipant('billing', { folder }).missing).toEqual(['@nestjs/platform-express', '@nestjs/testing']);
  expect(read('billing.spec.ts').match(/from '(node:test|vitest)'|beforeAll\(/g)).toEqual(marks);
});
