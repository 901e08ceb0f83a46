import { setImmediate } from 'node:timers/promises';

const INTERVAL = 250;

/** How far a simulation has come. */
export interface SimulationProgress {
  readonly scenario: string;
  /** It tries every schedule, tries random ones, or shortens one that has failed. */
  readonly stage: 'exhaustive' | 'seeded' | 'shortening';
  /** These two go back to 0 when a search begins again, with what it has learned about which orders matter. */
  readonly states: number;
  readonly endings: number;
  /** How many moves have run on a database. */
  readonly executions: number;
  /** Only when seeded: how many schedules it has tried, and is to try. */
  readonly runs?: { readonly done: number; readonly total: number };
  readonly milliseconds: number;
}

type News = Partial<Pick<SimulationProgress, 'stage' | 'states' | 'runs'>>;

/** Reports now and then. It also lets timers and signals in, which work in memory would keep out. */
export class Pulse {
  private last = performance.now();
  private news: Required<Omit<News, 'runs'>> = { stage: 'exhaustive', states: 0 };

  constructor(private readonly report: (news: News & Required<Omit<News, 'runs'>>) => void) {}

  get isDue(): boolean {
    return performance.now() - this.last >= INTERVAL;
  }

  async beat({ runs, ...news }: News): Promise<void> {
    this.last = performance.now();
    this.news = { ...this.news, ...news };
    this.report({ ...this.news, ...(runs && { runs }) });
    await setImmediate();
  }
}
