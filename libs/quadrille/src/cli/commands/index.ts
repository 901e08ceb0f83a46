import type { Command } from 'commander';
import { backup } from './backup.js';
import { check } from './check.js';
import { deadLetters } from './dead-letters.js';
import { docs } from './docs.js';
import { create } from './new.js';
import { pause } from './pause.js';
import { refusals } from './refusals.js';
import { restore } from './restore.js';
import { resume } from './resume.js';
import { simulate } from './simulate.js';
import { sql } from './sql.js';
import { status } from './status.js';
import { topics } from './topics.js';
import { trace } from './trace.js';

/** In the order that `--help` lists them. Each imports what is slow to load only when it runs. */
export const COMMANDS: readonly ((program: Command) => void)[] = [
  create,
  check,
  docs,
  topics,
  simulate,
  status,
  trace,
  deadLetters,
  refusals,
  pause,
  resume,
  backup,
  restore,
  sql, // needs no configuration
];
