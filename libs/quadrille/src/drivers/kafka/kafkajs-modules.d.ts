// kafkajs has no types for its inner modules. `internals.ts` gives each the one that it needs.
declare module 'kafkajs/src/*' {
  const exported: unknown;
  export default exported;
}
