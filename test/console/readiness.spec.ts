import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { readinessOf } from '../../libs/quadrille-tools/src/console/health/readiness.js';
import { servicesOf } from '../../libs/quadrille-tools/src/console/health/services.js';

/** What the console makes of a service that it knows only by its health address. */
async function judge(status: number, body: unknown, type = 'application/json') {
  const server = createServer((_request, response) =>
    response.writeHead(status, { 'content-type': type }).end(typeof body === 'string' ? body : JSON.stringify(body)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const asked = await readinessOf(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  server.close().closeAllConnections();
  const context = { config: { services: { desk: {} } }, readiness: new Map([['desk', asked]]) };
  const { services, findings } = servicesOf(context, { services: [], errors: [], findings: [] });
  return [services[0].state, ...findings.flatMap(({ summary, details }) => [summary, ...details])];
}

it.each([
  ['a report of Quadrille', { ready: false, problems: ['No Kafka.'], warnings: [] }, undefined, 'No Kafka.'],
  ['one of Terminus', { status: 'error', error: { redis: { status: 'down' } } }, undefined, 'redis: it is down'],
  ['plain text', 'Warming up\n', 'text/plain', 'Warming up'],
  ['other JSON', { ok: false }, undefined, 'Its health address answers with status 503.'],
  ["a proxy's page", '<h1>Oops</h1>', 'text/html', 'Its health address answers with status 503.'],
])('puts %s in words', async (_name, body, type, words) => {
  expect(await judge(503, body, type)).toEqual(['failing', 'desk is not ready.', words]);
});

it('takes a ready service for running, unless it warns of a subscription', async () => {
  expect(await judge(200, 'ok', 'text/plain')).toEqual(['running']);
  expect(await judge(200, { ready: true, warnings: ['The subscription view is failing: no ada@example.com'] })).toEqual(
    ['failing', 'The subscription desk.view is failing.', 'The log of desk has the error.'],
  );
});
