/** Something the stack runs: a database, a broker or a service. It keeps its address and data across restarts. */
export interface Server {
  readonly name: string;
  /** Undefined while it is down, and for a container. */
  readonly pid: number | undefined;
  /** Resolves once it is ready for work. Does nothing more if it already runs. */
  start(): Promise<void>;
  /** Shuts it down gracefully. It stays down until `start()`. */
  stop(): Promise<void>;
  /** Ends it as a crash would, with no chance to clean up. It stays down until `start()`. */
  kill(): Promise<void>;
  restart(): Promise<void>;
}
