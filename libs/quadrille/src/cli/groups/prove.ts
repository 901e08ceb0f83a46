import type { CommandGroup } from '../command.js';
import { check } from '../commands/check.js';
import { docs } from '../commands/docs.js';
import { manifest } from '../commands/manifest.js';
import { simulate } from '../commands/simulate.js';

export const PROVE: CommandGroup = { heading: 'Check and document:', commands: [check, docs, manifest, simulate] };
