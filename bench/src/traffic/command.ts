import type { Command } from 'commander';

export { wholeNumber as whole } from '#stack';

/** Exits with 0 when `run` says that all is well, 1 when it does not, and 2 when it could not tell. */
export async function runCommand(command: Command, run: () => Promise<boolean>): Promise<never> {
  command.exitOverride(({ exitCode }) => process.exit(exitCode && 2)).parse();
  const code = await run().then(
    (passed) => (passed ? 0 : 1),
    (error: Error) => {
      console.error(error.message);
      return 2;
    },
  );
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit(code);
}

/** Lends a stack, and stops it afterwards or on Ctrl-C. */
export async function withStack<Stack extends { stop(): Promise<unknown> }, T>(
  start: (signal: AbortSignal) => Promise<Stack>,
  use: (stack: Stack) => Promise<T>,
): Promise<T> {
  const interrupt = new AbortController();
  const interrupted = Promise.withResolvers<never>();
  interrupted.promise.catch(() => undefined);
  const onSignal = (): void => {
    interrupted.reject(new Error('Interrupted.'));
    interrupt.abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  const stack = await start(interrupt.signal);
  try {
    return await Promise.race([use(stack), interrupted.promise]);
  } finally {
    await stack.stop();
    process.off('SIGINT', onSignal).off('SIGTERM', onSignal);
  }
}

export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: value < 100 ? 1 : 0 });
}
