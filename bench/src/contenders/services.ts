import type { Dialect } from 'quadrille/config';
import type { Database, Lab } from '../harness/lab.js';
import { startWorker, type Worker } from '../harness/worker.js';
import { ON_MYSQL, WRITES_TABLE } from '../harness/workload.js';
import type { ServiceCommands, ServiceSettings } from './quadrille-service.js';

export interface Service extends Worker<ServiceCommands> {
  readonly database: Database;
}

export async function databaseForWrites(lab: Lab, dialect?: Dialect): Promise<Database> {
  const database = await lab.databaseOn(dialect);
  await database.run(dialect === 'mysql' ? ON_MYSQL.writesTable : WRITES_TABLE);
  return database;
}

export async function startService(
  lab: Lab,
  prefix: string,
  settings: Pick<ServiceSettings, 'handlers' | 'relay' | 'orm' | 'preparedStatements'> & { dialect?: Dialect },
  file = 'quadrille-service',
): Promise<Service> {
  const database = await databaseForWrites(lab, settings.dialect);
  const kafka = { brokers: lab.brokers, prefix };
  const service = settings.handlers.join('-');
  const worker = await startWorker<ServiceCommands>(lab, file, { ...settings, service, database: database.url, kafka });
  return { ...worker, database };
}

/** Three processes with a database each. The first also starts the sagas. */
export async function startChain(
  lab: Lab,
  file?: string,
  settings?: Pick<ServiceSettings, 'preparedStatements'>,
): Promise<[Service, Service, Service]> {
  const prefix = await lab.createTopics('first', 'second', 'third');
  return [
    await startService(lab, prefix, { ...settings, handlers: ['Starter', 'FirstStep'] }, file),
    await startService(lab, prefix, { ...settings, handlers: ['SecondStep'] }, file),
    await startService(lab, prefix, { ...settings, handlers: ['ThirdStep'] }, file),
  ];
}
