import { open, readdir } from 'node:fs/promises';
import { join } from 'node:path';

const TAIL_BYTES = 1 << 20;
const MAX_LINES = 200;

export interface LogLine {
  readonly service: string;
  readonly time: string;
  readonly level: string;
  readonly message: string;
  /** The line's other fields, as JSON. */
  readonly fields: string;
}

/** The latest JSON lines of the folder's `<process>.log` files, newest first. A replica's name ends in `-2`, `-3`, … */
export async function readLogs(folder: string, wanted: { service?: string; search?: string }): Promise<LogLine[]> {
  const files = (await namesIn(folder)).filter(
    (name) =>
      name.endsWith('.log') && [undefined, name.slice(0, -4), name.replace(/-\d+\.log$/, '')].includes(wanted.service),
  );
  const found = await Promise.all(
    files.map(async (name) =>
      (await tailOf(join(folder, name)))
        .filter((line) => line.startsWith('{') && line.includes(wanted.search ?? ''))
        .slice(-MAX_LINES)
        .flatMap((line) => lineOf(name.slice(0, -4), line) ?? []),
    ),
  );
  const lines = found.flat().sort((a, b) => a.time.localeCompare(b.time));
  return lines.slice(-MAX_LINES).reverse();
}

export function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw error;
  });
}

async function tailOf(path: string): Promise<string[]> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const length = Math.min(size, TAIL_BYTES);
    const { buffer } = await file.read({ buffer: Buffer.alloc(length), position: size - length });
    return buffer.toString().split('\n');
  } finally {
    await file.close();
  }
}

function lineOf(service: string, line: string): LogLine | undefined {
  try {
    const { time, level, msg, service: _, context, ...rest } = JSON.parse(line) as Record<string, unknown>;
    if (typeof time !== 'string' || typeof msg !== 'string') return undefined;
    const fields = Object.keys(rest).length > 0 ? JSON.stringify(rest) : '';
    return { service, time, level: typeof level === 'string' ? level : 'info', message: msg, fields };
  } catch {
    return undefined; // Cut in two by the tail, or by a crash.
  }
}
