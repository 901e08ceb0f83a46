export { Atomic, AtomicError, type AtomicTransaction, type BranchContext } from '../atomic/atomic.js';
export { Branch } from '../atomic/branch.js';
export { type CallDefinition, defineCall } from '../atomic/call.js';
export { grpcOptions } from '../atomic/grpc.js';
export { AtomicModule, type AtomicModuleOptions } from '../atomic/module.js';
