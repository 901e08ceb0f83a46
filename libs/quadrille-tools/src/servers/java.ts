import { join } from 'node:path';
import { SetupError } from '../setup-error.js';
import { run } from './run.js';

/** Quick to start and light on two cores. Benchmarks pass their own, to get the optimising compiler. */
export const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:-UsePerfData', '-Xshare:auto'];

export interface Java {
  home: string;
  command: string;
}

export async function findJava(env = process.env): Promise<Java> {
  const { JAVA_HOME } = env;
  const command = JAVA_HOME ? join(JAVA_HOME, 'bin', 'java') : 'java';
  const settings = await run(command, ['-XshowSettings:properties', '-version'], { env }).catch(() => '');
  const home = /java\.home = (.+)/.exec(settings)?.[1];
  const version = /java\.specification\.version = (.+)/.exec(settings)?.[1];
  if (!home || !version) {
    const where = JAVA_HOME ? `in JAVA_HOME (${JAVA_HOME})` : 'on the PATH';
    throw new SetupError(`Java was not found ${where}, and Kafka needs it: install Java 17 or later, or start Docker.`);
  }
  if (Number(version) < 17) {
    throw new SetupError(`Java ${version} is too old for Kafka: install Java 17 or later, or point JAVA_HOME at one.`);
  }
  return { home, command: join(home, 'bin', 'java') };
}
