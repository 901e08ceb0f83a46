export { runConsole } from '../console/run.js';
export { SetupError } from '../setup-error.js';
