// The same three writes as one Restate handler, in one process. It also starts the sagas, through Restate's ingress.
import { once } from 'node:events';
import http from 'node:http';
import { createServer, type Http2ServerRequest, type Http2ServerResponse } from 'node:http2';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import pg from 'pg';
import { inParallel, now } from '../harness/measure.js';
import { serve, workerSettings } from '../harness/worker.js';
import { type Payload, payload, WRITE } from '../harness/workload.js';

interface Context {
  run(name: string, action: () => Promise<void>): Promise<void>;
}

interface Sdk {
  service(definition: { name: string; handlers: object }): object;
  createEndpointHandler(options: object): (request: Http2ServerRequest, response: Http2ServerResponse) => void;
}

export interface RestateSettings {
  readonly peer: string;
  readonly admin: string;
  readonly ingress: string;
  readonly databases: string[];
}

const { peer, admin, ingress, databases } = workerSettings<RestateSettings>();
process.env.RESTATE_LOGGING = 'ERROR';
const restate = createRequire(peer)('@restatedev/restate-sdk') as Sdk;
const pools = databases.map((connectionString) => new pg.Pool({ connectionString }));

async function saga(context: Context, { key, n, sentAt }: Payload): Promise<void> {
  for (const [at, pool] of pools.entries()) {
    await context.run(`write${at}`, async () => void (await pool.query(WRITE, [key, n, sentAt])));
  }
}

const agent = new http.Agent({ keepAlive: true });

/** With `node:http`, as `fetch` would take CPU from the peer. */
async function post(url: string, body: object): Promise<void> {
  const request = http.request(url, { agent, method: 'POST', headers: { 'content-type': 'application/json' } });
  const [response] = (await once(request.end(JSON.stringify(body)), 'response')) as [http.IncomingMessage];
  const answer = await text(response);
  if (response.statusCode! >= 300) throw new Error(`Restate answered ${response.statusCode}: ${answer}`);
}

// HTTP/2, on which a handler runs all its steps in one request.
const services = [restate.service({ name: 'bench', handlers: { saga } })];
const endpoint = createServer(restate.createEndpointHandler({ services }));
await once(endpoint.listen(0, '127.0.0.1'), 'listening');
await post(`${admin}/deployments`, { uri: `http://127.0.0.1:${(endpoint.address() as AddressInfo).port}` });

let next = 0;
serve({
  startSagas: (count: number, width: number) =>
    inParallel(width, count, () => post(`${ingress}/bench/saga`, payload(next, now(), `saga-${next++}`))),
});
