import { closeSync, fstatSync, openSync, renameSync, writeSync } from 'node:fs';

const MAX_BYTES = 10 * 1024 * 1024;

/** An append-only log that keeps one older generation, so a stack left running cannot fill the disk. */
export class LogFile {
  private descriptor: number | undefined;
  private bytes = 0;

  constructor(readonly path: string) {}

  append(line: string): void {
    try {
      if (this.descriptor === undefined) {
        this.descriptor = openSync(this.path, 'a', 0o600);
        this.bytes = fstatSync(this.descriptor).size;
      }
      this.bytes += writeSync(this.descriptor, `${line}\n`);
      if (this.bytes < MAX_BYTES) return;
      this.close();
      renameSync(this.path, `${this.path}.1`);
    } catch {
      // A full disk or a deleted folder must not take the supervisor down with it.
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
