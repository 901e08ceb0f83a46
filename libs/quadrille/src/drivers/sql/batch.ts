/** The most that one pass of a relay publishes. */
export const BATCH = { events: 1500, bytes: 4 << 20 };
