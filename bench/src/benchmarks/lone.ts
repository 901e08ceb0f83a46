import { startService } from '../contenders/services.js';
import { cpuTimes } from '../harness/cpu.js';
import { Lab } from '../harness/lab.js';
import { atRate, type Benchmark, repeatInTurn, type Row, until } from '../harness/measure.js';
import { firstEvent, producerOf } from '../harness/publish.js';
import { expectWrites } from '../harness/verify.js';
import { buildsOf } from '../harness/worker.js';
import { payload } from '../harness/workload.js';

const PARTS = ['all', 'service', 'postgres', 'kafka'] as const;
type Cpu = Record<(typeof PARTS)[number], number>;

interface Contender {
  readonly label: string;
  readonly run: (warmUp: boolean) => Promise<Cpu>;
}

async function prepare(lab: Lab, label: string, file: string, scale: number): Promise<Contender> {
  const prefix = await lab.createTopics('first', 'second');
  const { pid, database } = await startService(lab, prefix, { handlers: ['FirstStep'], relay: 'embedded' }, file);
  const producer = await producerOf(lab);
  const servers = Object.fromEntries(lab.supervisor.servers.map((server) => [server.name, server.pid ?? 0]));
  const pids = { ...servers, service: pid };
  let total = 0;
  const send = (): Promise<unknown> =>
    producer.send({ topic: `${prefix}first`, messages: [firstEvent(payload(total++))] });
  return {
    label,
    async run(warmUp): Promise<Cpu> {
      const count = Math.ceil((warmUp ? 4000 : 400) * scale);
      const before = cpuTimes(pids);
      await atRate(warmUp ? 200 : 20, count, send);
      await until(async () => (await lab.size(`${prefix}second`)) >= total);
      const after = cpuTimes(pids);
      await expectWrites(database, total);
      const each = (part: string): number => (after[part]! - before[part]!) / count;
      const [service, postgres, kafka] = [each('service'), each('postgres'), each('kafka')];
      return { all: service + postgres + kafka, service, postgres, kafka };
    },
  };
}

/** The CPU that one event takes when it comes by itself: its fetch, its step, and the publishing of what that emits. */
export const lone: Benchmark = (options) =>
  Lab.use(async (lab) => {
    if (process.platform !== 'linux')
      throw new Error('The lone benchmark reads CPU times from /proc, so it needs Linux.');
    const peers = options.alone ? [] : [{ label: "Nest's Kafka transport", file: 'nest-kafka-service' }];
    const contenders: Contender[] = [];
    for (const { label, file } of [...buildsOf('quadrille-service', options.against), ...peers]) {
      contenders.push(await prepare(lab, label, file, options.scale));
    }
    const runs = await repeatInTurn(contenders, options);
    const rows = PARTS.flatMap((part) =>
      contenders.map(({ label }, at): Row => ({
        label: `${label}, ${part}`,
        unit: 'CPU ms',
        runs: runs[at]!.map((cpu) => cpu[part]),
      })),
    );
    return { rows, headline: [rows[0]!, contenders.length > 1 ? rows[1] : undefined], better: 'lower' };
  });
