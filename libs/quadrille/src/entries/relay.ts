// An entry point of its own, so that a relay's process loads neither TypeORM nor most of Nest.
export { Relay, type RelayOptions } from '../worker/relay.js';
