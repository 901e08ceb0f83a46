import { SetupError } from '#tools/setup-error.js';
import { existsSync, readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import type { Environment } from '../marketplace/apps.js';

/** The settings in a .env file, however an editor or shell saved it. None if there is no such file. */
export function readEnvFile(path: string): Environment {
  if (!existsSync(path)) return {};
  const settings: Environment = {};
  // Line by line, because a parser of whole files passes over a mistyped line in silence.
  for (const [index, text] of decode(path)
    .split(/\r\n|\r|\n/)
    .entries()) {
    const line = text.trim();
    if (line === '' || line.startsWith('#')) continue;
    const [, name, value = ''] = /^(?:export\s+)?([A-Za-z_]\w*)\s*=\s*(.*)$/.exec(line) ?? [];
    const quote = /^["'`]/.exec(value)?.[0];
    if (!name || (quote && !value.includes(quote, 1))) {
      throw new SetupError(`Line ${index + 1} of ${path} must read NAME=value, with any quote closed on that line.`);
    }
    // As in a shell, a # starts a comment only after a space, so a password may hold one.
    settings[name] = quote ? parseEnv(`VALUE=${value}`).VALUE : line.replace(/\s+#.*/, '').replace(/^.*?=\s*/, '');
  }
  return settings;
}

function decode(path: string): string {
  try {
    const bytes = readFileSync(path);
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch (error) {
    throw new SetupError(`Cannot read ${path} (${(error as Error).message}): save it as a UTF-8 text file.`);
  }
}

// The first character is a byte-order mark or ASCII, and either gives UTF-16 away.
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
