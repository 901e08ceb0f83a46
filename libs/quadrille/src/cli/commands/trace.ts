import type { Command } from 'commander';
import { kafkaOf } from '../../tools/config/lookup.js';
import { choreographyOf } from '../choreography.js';
import { EXIT, wholeNumber } from '../command.js';
import { hoursAgo } from '../input.js';
import { notBlank, operate, report } from '../operate.js';
import { oneLine } from '../terminal.js';
import { timelineText } from '../timeline-text.js';

interface Flags {
  readonly hours?: number;
  readonly payloads?: boolean;
}

export function trace(program: Command): void {
  program
    .command('trace')
    .description("print a saga's events by cause, and what it is waiting for")
    .argument('<saga id>', 'the key of its events', notBlank)
    .option('--hours <n>', 'read only this far back in the topics', wholeNumber(1, 100_000))
    .option('--payloads', "print each event's data, less the hidden fields")
    .option('--json', 'print JSON')
    .action(async (given: string, { hours, payloads }: Flags, command: Command) => {
      const id = given.trim();
      const { choreography } = await choreographyOf(command);
      const { findEvents, readTimelines } = await import('../../entries/history.js');
      await operate(command, async ({ operations, system, config }) => {
        const { hidden, codecs } = config;
        const events = await findEvents({ kafka: kafkaOf(config), choreography, hidden, codecs }, id, hoursAgo(hours));
        const found = (await readTimelines(system, new Map([[id, events]]), { choreography, hidden }))[0]!;
        const { errors, warnings } = await operations.verifyConfiguration(system);
        const timeline = { ...found, errors: [...found.errors, ...errors] };
        for (const warning of warnings) console.error(oneLine(warning));
        const recurring = choreography.handlers.find(({ cron, on }) => cron !== undefined && on[0] === id);
        const isEmpty =
          timeline.state === 'idle' && events.length === 0 && timeline.jobs.length + timeline.repairs.length === 0;
        if (isEmpty && recurring) {
          timeline.summary = `${recurring.name} runs at ${recurring.cron}, ${recurring.timeZone} time. No period of it was found waiting or failing.`;
        } else if (isEmpty) {
          throw new Error(
            `No topic, outbox or job has the key "${oneLine(id)}". ${timeline.errors.join(' ') || 'Give the whole id.'}`,
          );
        }
        report(command, timeline, timelineText(timeline, payloads));
        if (timeline.state === 'stuck' || timeline.errors.length > 0) process.exitCode = EXIT.foundProblems;
      });
    });
}
