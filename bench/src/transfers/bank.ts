// One replica of a bank: `east` on Postgres, or `west` on MySQL. Each begins transfers, and takes part in the other's.
// East calls west over gRPC, and west calls east over TCP.
import { Body, Controller, Inject, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientsModule, type GrpcOptions, type TcpClientOptions, Transport } from '@nestjs/microservices';
import { createPool } from 'mysql2/promise';
import postgres from 'pg';
import { Action, defineEvent, QuadrilleModule, QuadrilleTransport, Step, type StepContext } from 'quadrille';
import {
  Atomic,
  AtomicError,
  AtomicModule,
  Branch,
  type BranchContext,
  defineCall,
  grpcOptions,
} from 'quadrille/atomic';
import { mysql2 } from 'quadrille/mysql';
import { pg } from 'quadrille/pg';
import { z } from 'zod';
import type { Answer, Side, Transfer } from './transfer.js';

interface Client {
  query(sql: string): Promise<unknown>;
}

const own = process.argv[2] as Side;
const other = own === 'east' ? 'west' : 'east';
const { DATABASE_URL, KAFKA_BROKERS, PORT, CALLS_PORT, PEER_PORT } = process.env as Record<string, string>;

const entry = z.object({ id: z.int(), account: z.int(), amount: z.int() });
type Entry = z.infer<typeof entry>;

const [Book, BookThere] = [own, other].map((service) => defineCall({ service, name: 'book', input: entry }));
const [Booked, BookedThere] = [own, other].map((side) =>
  defineEvent({ type: `${side}.booked`, topic: side, schema: entry, key: ({ id }) => String(id) }),
);

function transportOf(side: Side, port?: string): GrpcOptions | TcpClientOptions {
  return side === 'west'
    ? { transport: Transport.GRPC, options: grpcOptions(`127.0.0.1:${port}`) }
    : { transport: Transport.TCP, options: { host: '127.0.0.1', port: Number(port) } };
}

@Controller()
class Bank {
  constructor(@Inject(Atomic) private readonly atomic: Atomic<Client>) {}

  @Post()
  async transfer(@Body() { id, from, to, amount, callsFirst }: Transfer): Promise<{ answer: Answer }> {
    try {
      await this.atomic.transaction(async (tx) => {
        const parts = [
          (): Promise<void> => this.book({ id, account: from, amount: -amount }, tx),
          (): Promise<void> => tx.call(BookThere!, { id, account: to, amount }),
        ];
        for (const part of callsFirst ? parts.toReversed() : parts) await part();
      });
      return { answer: 'committed' };
    } catch (error) {
      return { answer: error instanceof AtomicError ? error.outcome : 'aborted' };
    }
  }

  /** The table has no key, so an entry that was made twice would show. */
  @Branch(Book!)
  @Action({ emits: [Booked!] })
  async book({ id, account, amount }: Entry, tx: BranchContext<Client>): Promise<void> {
    await tx.manager.query(`UPDATE accounts SET balance = balance + ${amount} WHERE id = ${account}`);
    await tx.manager.query(`INSERT INTO entries VALUES (${id}, ${account}, ${amount})`);
    tx.emit(Booked!, { id, account, amount });
  }

  @Step({ on: BookedThere! })
  async hear({ id }: Entry, tx: StepContext<Client>): Promise<void> {
    await tx.manager.query(`INSERT INTO heard VALUES (${id})`);
  }
}

const pool =
  own === 'east'
    ? new postgres.Pool({ connectionString: DATABASE_URL, max: 15 }).on('error', () => undefined)
    : createPool({ uri: DATABASE_URL, connectionLimit: 15 });

@Module({ providers: [{ provide: 'POOL', useValue: pool }], exports: ['POOL'] })
class PoolModule {}

@Module({
  imports: [
    QuadrilleModule.forRoot({
      service: own,
      imports: [PoolModule],
      database: own === 'east' ? pg('POOL') : mysql2('POOL'),
      kafka: { brokers: KAFKA_BROKERS!.split(',') },
    }),
    AtomicModule.forRoot({
      imports: [ClientsModule.register([{ name: 'PEER', ...transportOf(other, PEER_PORT) }])],
      participants: { [other]: 'PEER' },
    }),
  ],
  controllers: [Bank],
})
class BankModule {}

const app = await NestFactory.create(BankModule);
app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
app.connectMicroservice(transportOf(own, CALLS_PORT));
await app.init();
await app.startAllMicroservices();
await app.listen(PORT!, '127.0.0.1');
