// Loaded before a bank, it plants a fault in the library: recovery rolls a branch back whatever was decided.
import { registerHooks } from 'node:module';

const RIGHT = 'await this.decisions.resolve(id)';

registerHooks({
  load(url, context, next) {
    const loaded = next(url, context);
    if (!url.endsWith('/atomic/recovery.js')) return loaded;
    const source = Buffer.from(loaded.source as Uint8Array).toString();
    if (!source.includes(RIGHT)) throw new Error(`The fault cannot be planted: recovery no longer has "${RIGHT}".`);
    return { ...loaded, source: source.replace(RIGHT, `(${RIGHT}) && 'aborted'`) };
  },
});
