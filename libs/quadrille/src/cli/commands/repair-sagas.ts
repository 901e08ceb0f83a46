// The repairs that name sagas.
import { type Command, InvalidArgumentError } from 'commander';
import type { RepairRequest } from '../../entries/operations.js';
import { parseText } from '../../model/events/json.js';
import { describe } from '../../util/errors.js';
import { choreographyOf } from '../choreography.js';
import { jsonFrom, sagaIdsFrom } from '../input.js';
import { notBlank, report } from '../operate.js';
import { repair, withRepairFlags } from '../repairing.js';
import { table } from '../terminal.js';

const JSON_OR_FILE = 'JSON, or @file';

function ofSagas(command: Command): Command {
  command
    .argument('[sagas...]', 'their ids')
    .option('--sagas-from <file>', 'ids, one on each line; - is stdin', notBlank);
  return withRepairFlags(command);
}

function sagasOf(command: Command): Promise<string[]> {
  return sagaIdsFrom(command.processedArgs.at(-1) as string[], command.opts<{ sagasFrom?: string }>().sagasFrom);
}

export function rerun(program: Command): void {
  const command = program
    .command('rerun')
    .description('run one step, compensation or task again, after fixing a bug in it')
    .argument('<handler>', 'Class.method, as "trace" shows it', notBlank)
    .option('--event <id>', 'which event, if the saga has several for it', notBlank)
    .option('--payload <json>', `for a scheduled event, its data: ${JSON_OR_FILE}`, notBlank);
  ofSagas(command).action(async (handler: string, _: unknown, flags: { event?: string; payload?: string }) => {
    const payload = flags.payload && (await jsonFrom(flags.payload));
    await repair(command, {
      action: 'rerun',
      handler,
      sagaIds: await sagasOf(command),
      eventId: flags.event?.trim(),
      payload,
    });
  });
}

export function act(program: Command): void {
  const command = program
    .command('act')
    .description('call an action that its service has opened to operators, or list those')
    .argument('[action]', 'Class.method')
    .option('--input <json>', `what it is given: ${JSON_OR_FILE}`, notBlank)
    .option('--rate <per second>', 'how many calls start each second (default: 100)', decimal);
  ofSagas(command).action(async (handler: string | undefined, _: unknown, flags: { input?: string; rate?: number }) => {
    if (handler === undefined) return listActions(command);
    const input = flags.input === undefined ? undefined : inputOf(await jsonFrom(flags.input));
    await repair(command, { action: 'act', handler, sagaIds: await sagasOf(command), input, perSecond: flags.rate });
  });
}

async function listActions(command: Command): Promise<void> {
  const { handlers } = (await choreographyOf(command)).choreography;
  const items = handlers.flatMap(({ service, name, operator }) => (operator ? { service, name, ...operator } : []));
  const rows = items.map(({ name, service, input, description = '' }) => {
    const fields = Object.keys((Object(input) as { properties?: object }).properties ?? {}).join(', ');
    return [name, service, input === undefined ? 'none' : fields || 'any', description];
  });
  const none = 'No action is open to operators. Add "operator" to the options of an @Action.';
  report(command, { items }, items.length > 0 ? table([['ACTION', 'SERVICE', 'INPUT', 'DOES'], ...rows]) : none);
}

function inputOf(json: string): unknown {
  try {
    return parseText(json);
  } catch (cause) {
    throw new Error(`The input cannot be used: ${describe(cause)}.`, { cause });
  }
}

function decimal(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('It must be a number, such as 20 or 0.5.');
}

function simple(command: Command, requestOf: (sagaIds: string[]) => RepairRequest): void {
  ofSagas(command).action(async () => repair(command, requestOf(await sagasOf(command))));
}

export function fire(program: Command): void {
  const command = program
    .command('fire')
    .description('fire a deadline, or another scheduled event, now')
    .option('--event <type or job>', 'which, if the saga has several', notBlank);
  simple(command, (sagaIds) => ({ action: 'fire', sagaIds, event: command.opts<{ event?: string }>().event }));
}

export function settle(program: Command): void {
  const command = program.command('settle').description('record that a stuck saga has been put right by other means');
  simple(command, (sagaIds) => ({ action: 'settle', sagaIds }));
}

export function erase(program: Command): void {
  const command = program
    .command('erase')
    .description("remove a saga's payloads from jobs, dead letters and the archive")
    .option('--abandon', 'even if it still has work to do, which then never happens');
  simple(command, (sagaIds) => ({ action: 'erase', sagaIds, abandon: command.opts<{ abandon?: boolean }>().abandon }));
}
