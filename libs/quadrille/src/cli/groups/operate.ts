import type { CommandGroup } from '../command.js';
import { backup } from '../commands/backup.js';
import { deadLetters } from '../commands/dead-letters.js';
import { pause } from '../commands/pause.js';
import { refusals } from '../commands/refusals.js';
import { act, erase, fire, rerun, settle } from '../commands/repair-sagas.js';
import { repairs } from '../commands/repairs.js';
import { restore } from '../commands/restore.js';
import { resume } from '../commands/resume.js';
import { sagas } from '../commands/sagas.js';
import { status } from '../commands/status.js';
import { trace } from '../commands/trace.js';

export const WATCH: CommandGroup = { heading: 'Watch:', commands: [status, sagas, trace] };
export const REPAIR: CommandGroup = {
  heading: 'Repair:',
  commands: [deadLetters, refusals, rerun, act, fire, settle, erase, repairs],
};
export const BACK_UP: CommandGroup = { heading: 'Back up:', commands: [pause, resume, backup, restore] };
