/** Lets a loop sleep until there is work. A signal while it is awake makes its next sleep return at once. */
export class Wakeup {
  private signalled = false;
  private wake?: () => void;

  signal(): void {
    this.signalled = true;
    this.wake?.();
  }

  /** Resolves to whether it was signalled. */
  async wait(ms: number): Promise<boolean> {
    if (!this.signalled) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        timer = setTimeout(resolve, ms);
      });
      clearTimeout(timer);
    }
    this.wake = undefined;
    return this.take();
  }

  /** Whether it has been signalled since this was last asked. */
  take(): boolean {
    const { signalled } = this;
    this.signalled = false;
    return signalled;
  }
}
