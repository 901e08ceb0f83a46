export { SimulationFailure, type SimulationReport } from '../testing/simulate/report.js';
export { defineScenario, type Scenario } from '../testing/simulate/scenario.js';
export { simulate, type SimulateOptions } from '../testing/simulate/simulate.js';
export type { Outcome } from '../testing/kit/outcome.js';
export type { Scene } from '../testing/kit/scene.js';
export { defineSystem, type Invariant, type ServiceKit, type SystemDefinition } from '../testing/kit/system.js';
export { startWorld, type World } from '../testing/kit/world.js';
export { type AdapterTest, adapterTests } from '../testing/adapter/adapter-tests.js';
export type { AdapterSubject } from '../testing/adapter/subject.js';
