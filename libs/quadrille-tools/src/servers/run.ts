import { execFile, type ExecFileOptions } from 'node:child_process';

/** Runs a command to its end and gives its output. A failure's message holds the output too. */
export function run(command: string, args: string[], options: ExecFileOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { maxBuffer: 64 * 1024 * 1024, ...options, encoding: 'utf8' }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout + stderr);
      reject(Object.assign(new Error(`${command} failed: ${stdout + stderr || error.message}`), { code: error.code }));
    });
  });
}
