/** The database could not be reached, or stopped answering. Nobody's attempt is used up by this. */
export class Outage extends Error {}
