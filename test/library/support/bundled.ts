// What bundle.spec.ts bundles. It has no top-level await, which a CommonJS bundle cannot hold.
import { Relay } from 'quadrille/relay';
import { Echoed, Moved, run, step } from './program.ts';

const { database, kafka, relay } = JSON.parse(process.argv[2]!);
const handlers = [step({ on: Moved, emits: [Echoed] }, (data, tx) => tx.emit(Echoed, data))];

process.on('disconnect', () => process.exit());
void run({ database, kafka, relay, handlers }).then(async () => {
  if (relay === 'worker') await new Relay({ databases: { dancer: database }, kafka }).start();
});
