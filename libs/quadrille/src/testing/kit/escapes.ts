import type { DataSource } from 'typeorm';
import { watchWrites } from '../../drivers/orm/typeorm/joining.js';

/** Refuses a write that a handler makes on another connection than its transaction's, and reports it even if caught. */
export function watchForEscapes(dataSource: DataSource, report: (escape: Error) => void): void {
  watchWrites(dataSource, (_tx, message) => {
    const escape = new Error(message);
    report(escape);
    throw escape;
  });
}
