// An entry point of its own, so that a relay's process loads neither an ORM nor Nest.
export { Relay, type RelayOptions } from '../worker/relay.js';
