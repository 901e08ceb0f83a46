export type { Dialect } from '../model/dialect.js';
export { defineConfig, type LoadedConfig, type QuadrilleConfig, type ServiceConfig } from '../tools/config/config.js';
export { loadConfig } from '../tools/config/load.js';
