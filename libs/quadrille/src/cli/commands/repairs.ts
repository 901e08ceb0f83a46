import type { Command } from 'commander';
import type { Operator, Repair, RepairDetail } from '../../entries/operations.js';
import { counted } from '../../util/wording.js';
import { EXIT, wholeNumber } from '../command.js';
import { countsText } from '../follow-repair.js';
import { notBlank, operate, report } from '../operate.js';
import { block, oneLine, table } from '../terminal.js';

export function repairs(program: Command): void {
  const group = program.command('repairs').description('read the record of who repaired what, when and why');
  group
    .command('list', { isDefault: true })
    .description('list repairs, newest first')
    .option('--saga <id>', 'only those that touched this saga', notBlank)
    .option('--limit <count>', 'the most to list', wholeNumber(1, 10_000), 50)
    .option('--json', 'print JSON')
    .action(({ saga, limit }: { saga?: string; limit: number }, command: Command) =>
      operate(command, async ({ operations, system }) => {
        const found = await operations.listRepairs(system, { sagaId: saga?.trim() }, limit);
        const { items, errors } = found;
        const none = errors.length > 0 ? 'No repairs in the databases that could be read.' : 'No repairs.';
        const text = table([['ID', 'WHEN', 'WHO', 'ACTION', 'OF', 'SAGAS', 'STATE', 'WHY'], ...items.map(rowOf)]);
        report(command, found, [items.length > 0 ? text : none, ...errors.map((error) => oneLine(error))].join('\n'));
        if (errors.length > 0) process.exitCode = EXIT.foundProblems;
      }),
    );

  group
    .command('show <id>')
    .description("show all that one touched, and a correction's original")
    .option('--json', 'print JSON')
    .action((id: string, _: object, command: Command) =>
      operate(command, async ({ operations, system, config }) => {
        const repair = await operations.readRepair(system, id, config.hidden);
        if (!repair) throw new Error(`There is no repair ${id}.`);
        report(command, repair, detailOf(repair));
      }),
    );

  group
    .command('withdraw <id>')
    .description('call off the parts of a rerun or an action that have not begun')
    .option('--why <text>', 'the reason, for the record', notBlank)
    .option('--who <name>', 'who to record (default: this user and host)', notBlank)
    .option('--json', 'print JSON')
    .action((id: string, { who, why }: Operator, command: Command) =>
      operate(command, async ({ operations, system }) => {
        const withdrawn = await operations.withdrawRepair(system, id, { who, why });
        report(command, { withdrawn }, `Withdrew ${counted(withdrawn, 'request')}.`);
        if (withdrawn === 0) process.exitCode = EXIT.foundProblems;
      }),
    );
}

function rowOf({ id, time, who, action, subjects, sagaIds, items, why }: Repair): string[] {
  const some = ([first = '', ...more]: readonly string[]): string =>
    oneLine(first, 40) + (more.length > 0 ? ', …' : '');
  const when = time.toISOString().replace(/\.\d+/, '');
  return [id, when, oneLine(who, 40), action, some(subjects), some(sagaIds), countsText(items), oneLine(why ?? '', 80)];
}

function detailOf({ id, action, who, time, why, items }: RepairDetail): string {
  const { original, input } = items[0] ?? {};
  const rows = items.map(({ sagaId, service, subject, state, unsettled, detail }) => [
    ...[sagaId, service, subject ?? ''],
    ...[unsettled ? `${state}, not settled` : state, detail ?? ''],
  ]);
  return [
    table([
      ['Repair', id],
      ['Action', action],
      ['Who', who],
      ['When', time.toISOString()],
      ['Why', why ?? 'not given'],
    ]),
    table([['SAGA', 'SERVICE', 'OF', 'STATE', 'DETAIL'], ...rows]),
    original !== undefined && `Original\n${block(original)}`,
    input !== undefined && `${action === 'correct' ? 'Corrected' : 'Input'}\n${block(input)}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}
