import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import pg from 'pg';
import { sqlOnPool } from './sql.js';

function message(type: string, body: string) {
  return Buffer.from(`${type}\0\0\0${String.fromCharCode(body.length + 4)}${body}`, 'latin1');
}

test('outlives a Postgres that greets a connection and ends it in one packet', async () => {
  const packet = [message('R', '\0\0\0\0'), message('Z', 'I'), message('E', 'SFATAL\0C57P01\0Mpostmaster exit\0\0')];
  const server = createServer((socket) =>
    socket.on('error', () => undefined).once('data', () => socket.end(Buffer.concat(packet))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const pool = new pg.Pool({ host: '127.0.0.1', port: (server.address() as AddressInfo).port, user: 'dancer' });

  await expect(sqlOnPool(pool, 60_000)('SELECT')).rejects.toThrow('not queryable');
  await pool.end();
  server.close();
});
