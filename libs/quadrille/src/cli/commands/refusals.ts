import type { Command } from 'commander';
import type { RefusedEvent } from '../../entries/operations.js';
import { duration } from '../../util/wording.js';
import { notBlank, operate, report } from '../operate.js';
import { type OperatorFlags, showPlan, withOperatorFlags } from '../repairing.js';
import { block, oneLine, table } from '../terminal.js';

export function refusals(program: Command): void {
  const group = program.command('refusals').description('look at or discard outbox events that Kafka will not take');
  const add = (usage: string, description: string): Command =>
    group.command(usage).description(description).option('--json', 'print JSON');

  add('list', 'list refused events')
    .option('--service <name>', 'only those of this service', notBlank)
    .action(({ service }: { service?: string }, command: Command) =>
      operate(command, async ({ operations, system }) => {
        const items = await operations.listRefusedEvents(system, { service });
        const text = table([['ID', 'TYPE', 'KEY', 'FOR', 'BYTES', 'HELD', 'ERROR'], ...items.map(rowOf)]);
        report(command, { items, total: items.length }, items.length === 0 ? 'No refused events.' : text);
      }),
    );

  add('show <id>', 'show one with its payload').action((id: string, _: object, command: Command) =>
    operate(command, async ({ operations, system }) => {
      const event = await operations.readRefusedEvent(system, id);
      if (!event) throw new Error(`There is no refused event ${id}.`);
      const facts = table([
        ['Refused event', event.id],
        ['Type', event.type],
        ['Topic', event.topic],
        ['Key', event.key],
        ['Since', event.since.toISOString()],
        ['Held behind it', event.held],
      ]);
      report(command, event, `${facts}\n\nError\n${block(event.error)}\n\nPayload\n${block(event.payload)}`);
    }),
  );

  withOperatorFlags(add('discard <id>', 'drop one for good, so that the later events of its key are published')).action(
    (id: string, { who, why }: OperatorFlags, command: Command) =>
      operate(command, async ({ operations, system }) => {
        const plan = await operations.planRepair(system, { action: 'discard-refused', id });
        if (showPlan(command, plan)) return;
        if ((await plan.apply({ who, why })).touched === 0) throw new Error(`There is no refused event ${id}.`);
        report(command, { discarded: [id] }, `Discarded ${id}.`);
      }),
  );
}

function rowOf({ id, type, key, since, bytes, held, error }: RefusedEvent): (string | number)[] {
  return [id, type, oneLine(key, 40), duration(Date.now() - since.getTime()), bytes, held, oneLine(error, 80)];
}
