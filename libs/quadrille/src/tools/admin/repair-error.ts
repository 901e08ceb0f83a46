/** A repair cannot be carried out as it was asked for, and nothing has changed. */
export class RepairError extends Error {
  override readonly name = 'RepairError';
}
