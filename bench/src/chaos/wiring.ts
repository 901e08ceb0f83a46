import { kafkaRewriter, Link } from './link.js';
import { ROUTES } from './plan.js';

type Environment = Record<string, string | undefined>;

/** Puts a link on every route that a fault may break. */
export class Wiring {
  private constructor(
    private readonly links: ReadonlyMap<string, Link[]>,
    /** Postgres's address. A replica's own link to Postgres leads where this one does. */
    readonly postgres: Link,
  ) {}

  static async open(brokers: number): Promise<Wiring> {
    const links = new Map<string, Link[]>();
    for (const route of ROUTES) {
      const length = route.endsWith('>kafka') ? brokers : 1;
      links.set(route, await Promise.all(Array.from({ length }, () => Link.open())));
    }
    return new Wiring(links, await Link.open());
  }

  linksOf(route: string): Link[] {
    return this.links.get(route) ?? [];
  }

  /** Where new connections to Postgres go. */
  leadToPostgres(port: number): void {
    const own = ROUTES.filter((route) => route.endsWith('>postgres')).flatMap((route) => this.linksOf(route));
    for (const link of [this.postgres, ...own]) link.target.port = port;
  }

  /** A process's settings, with its links' addresses in place of the servers'. */
  reroute(name: string, env: Environment): Environment {
    const changed = { ...env };
    if (name === 'gateway') {
      const links = [...this.linksOf('gateway>order'), ...this.linksOf('gateway>order-2')];
      changed.ORDER_URL = through(links, env.ORDER_URL);
    }
    if (!this.links.has(`${name}>kafka`)) return changed;

    for (const [setting, url] of Object.entries(env)) {
      if (url && setting.endsWith('DATABASE_URL')) changed[setting] = through(this.linksOf(`${name}>postgres`), url);
    }
    this.leadToPostgres(this.postgres.target.port); // Not through two links.
    const toKafka = this.linksOf(`${name}>kafka`);
    changed.KAFKA_BROKERS = through(toKafka, env.KAFKA_BROKERS);
    const rewriter = kafkaRewriter(new Map(toKafka.map((link) => [link.target.port, link.port])));
    for (const link of toKafka) link.target.rewriter = rewriter;
    return changed;
  }

  close(): void {
    for (const link of [this.postgres, ...this.links.values()].flat()) link.close();
  }
}

/** Points each link at one of a list's addresses, and gives the list with the links' ports. */
function through(links: readonly Link[], addresses = ''): string {
  let next = 0;
  return addresses.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => {
    const link = links[next++]!;
    link.target.port = Number(port);
    return String(link.port);
  });
}
