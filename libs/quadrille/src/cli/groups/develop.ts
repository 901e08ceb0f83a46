import type { CommandGroup } from '../command.js';
import { serve } from '../commands/console.js';
import { dev } from '../commands/dev.js';
import { create } from '../commands/new.js';
import { sql } from '../commands/sql.js';
import { topics } from '../commands/topics.js';

export const DEVELOP: CommandGroup = { heading: 'Set up:', commands: [create, dev, serve, topics, sql] };
