// A service in a process of its own, on the built library, for the tests that kill, freeze or weigh it.
import { Relay } from 'quadrille/relay';
import { action, Moved, note, Opened, run, step, task, Timer } from './program.ts';

const { database, kafka, role, clockSkew = 0, ...settings } = JSON.parse(process.argv[2]!);

const RealDate = Date;
globalThis.Date = class extends RealDate {
  constructor(...args: [] | [number]) {
    super(args[0] ?? Date.now());
  }
  static override now = () => RealDate.now() + clockSkew;
} as DateConstructor;

let timers = 0;
const { setTimeout: realSetTimeout } = globalThis;
globalThis.setTimeout = ((...args: Parameters<typeof setTimeout>) => (timers++, realSetTimeout(...args))) as never;

if (role === 'relay') {
  await new Relay({ databases: { dancer: database }, kafka, ...settings }).start();
} else {
  const die = ({ key }: { key: string }) => key === 'poison' && process.kill(process.pid, 'SIGKILL');
  const freeze = ({ key }: { key: string }) => key === 'freezes' && process.kill(process.pid, 'SIGSTOP');
  const handlers = [
    action({ emits: [Moved] }),
    step(
      { on: Moved },
      async (data, tx) => (die(data), data.text === 'no note' || (await note(data, tx)), freeze(data)),
    ),
    step({ on: Opened, schedules: [Timer] }, (data, tx) => tx.schedule(Timer, data, { after: data.n })),
    task({ on: Timer }, (data, task) => task.commit((tx) => note(data, tx, 'timer'))),
  ];
  await run({ database, kafka, handlers, ...settings });
}

process.on('message', () => process.send!({ timers, peakBytes: process.resourceUsage().maxRSS * 1024 }));
process.on('disconnect', () => process.exit());
process.send!('started');
