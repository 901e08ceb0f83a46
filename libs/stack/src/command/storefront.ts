import { freePort, LOOPBACK } from '#tools/processes/ports.js';
import { join } from 'node:path';
import { ROOT } from '../marketplace/root.js';

/** Runs Vite's development server until the signal aborts, and gives the address that the gateway takes pages from. */
export async function serveStorefront(signal: AbortSignal): Promise<string> {
  const { createServer } = await import('vite');
  const port = await freePort();
  const server = await createServer({
    configFile: join(ROOT, 'apps', 'storefront', 'vite.config.ts'),
    clearScreen: false,
    // The page comes through the gateway, so that it shares identity's origin. Its reload socket comes straight here.
    server: { host: LOOPBACK, port, strictPort: true, ws: { clientPort: port } },
  });
  await server.listen();
  signal.addEventListener('abort', () => void server.close());
  return `http://${LOOPBACK}:${port}`;
}
