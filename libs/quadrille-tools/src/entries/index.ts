export { type Servers, type ServersOptions, startServers } from '../dev/throwaway.js';
