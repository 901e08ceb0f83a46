/** A failure that the user can fix. Its message says how, and is printed with no stack. */
export class SetupError extends Error {
  override readonly name = 'SetupError';
}
