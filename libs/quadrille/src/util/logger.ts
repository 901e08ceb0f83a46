/** Where the library's log lines go. Nest's `Logger` and `console` both fit. */
export interface Logger {
  log(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}
