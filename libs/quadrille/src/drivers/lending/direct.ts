let sending = false;

/** Sends one of the library's own statements. Whatever its async context, it is not taken for a handler's. */
export function directly<T>(send: () => T): T {
  const before = sending;
  sending = true;
  try {
    return send();
  } finally {
    sending = before;
  }
}

export function isDirect(): boolean {
  return sending;
}
