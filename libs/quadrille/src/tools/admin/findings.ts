import type { Finding } from '../../model/admin-records.js';
import { listed } from '../../util/wording.js';

type Wording = readonly [Finding['level'], Finding['part'], one: string, several?: string];

/** How each kind of trouble is put, with % for the names. Likely causes come before their effects. */
const KINDS = {
  'kafka down': ['failing', 'kafka', 'Kafka cannot be read.'],
  'database down': ['failing', 'database', 'The database of % cannot be read.', 'The databases of % cannot be read.'],
  'never started': [
    'failing',
    'service',
    '% has yet to start on its database.',
    '% have yet to start on their databases.',
  ],
  'wrong kafka': ['failing', 'configuration', 'The configuration may not name the Kafka of %.'],
  'service down': ['failing', 'service', '% is not running.', '% are not running.'],
  'relay down': ['failing', 'relay', 'No relay is publishing the events of %.'],
  'relay failing': ['failing', 'relay', 'The relay is not getting the events of % to Kafka.'],
  refused: ['failing', 'relay', 'Kafka refuses events of %.'],
  'in doubt': [
    'failing',
    'database',
    'The database of % has branches in doubt.',
    'The databases of % have branches in doubt.',
  ],
  'service failing': ['failing', 'service', '% reports a problem.', '% report problems.'],
  'subscription failing': ['failing', 'subscription', 'The subscription % is failing.'],
  paused: ['warning', 'relay', 'Publishing is paused for %.'],
  'service warning': ['warning', 'service', '% has a warning.', '% have warnings.'],
  'kafka pending': ['unknown', 'kafka', 'Kafka has yet to answer.'],
  'database pending': [
    'unknown',
    'database',
    'The database of % has yet to answer.',
    'The databases of % have yet to answer.',
  ],
  'service unknown': [
    'unknown',
    'service',
    'It is not known whether % is running.',
    'It is not known whether % are running.',
  ],
  'relay unknown': ['unknown', 'relay', 'It is not known whether a relay is publishing the events of %.'],
} satisfies Record<string, Wording>;

/** One thing that was seen of one service, or of Kafka. */
export interface Observation {
  readonly kind: keyof typeof KINDS;
  readonly service?: string;
  /** Of a part of the service. Such a part gets a finding of its own. */
  readonly name?: string;
  readonly details: readonly string[];
}

export function findingsOf(observations: readonly Observation[]): Finding[] {
  return Object.entries<Wording>(KINDS).flatMap(([kind, [level, part, one, several = one]]) => {
    const ofKind = observations.filter((observation) => observation.kind === kind);
    return [...Map.groupBy(ofKind, ({ name }) => name)].map(([name, alike]) => {
      const services = alike.flatMap(({ service }) => service ?? []);
      const summary = (services.length > 1 ? several : one).replace('%', () => name ?? listed(services));
      return { level, part, services, summary, details: [...new Set(alike.flatMap(({ details }) => details))] };
    });
  });
}
