import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';

function message(type: string, body: string) {
  return Buffer.from(`${type}\0\0\0${String.fromCharCode(body.length + 4)}${body}`, 'latin1');
}

/** A server that greets each connection and ends it in one packet, as Postgres can when it is killed. */
export async function dyingPostgres() {
  const packet = [message('R', '\0\0\0\0'), message('Z', 'I'), message('E', 'SFATAL\0C57P01\0Mpostmaster exit\0\0')];
  const server = createServer((socket) =>
    socket.on('error', () => undefined).once('data', () => socket.end(Buffer.concat(packet))),
  );
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { host: '127.0.0.1', port: (server.address() as AddressInfo).port, user: 'dancer' };
}
