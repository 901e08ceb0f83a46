import { BadRequestException, Controller, Inject, type Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import * as q from 'quadrille';
import type { ServiceKit } from 'quadrille/testing';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { z } from 'zod';

// Two small services whose handlers do whatever a test's events tell them to.

const schema = z.object({ key: z.string().default('k'), text: z.string() });
const event = (type: string, topic?: string) => q.defineEvent({ type, topic, schema, key: ({ key }) => key });
export const [Left, Right, Order] = [event('left', 'left'), event('right', 'right'), event('order', 'orders')];
export const [Echo, Shared, Later, Call] = [
  event('echo', 'echoes'),
  event('shared', 'shared'),
  event('later'),
  event('call'),
];
export const News = event('news', 'news');
type Data = q.Data<typeof Left>;

@Entity('notes')
export class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') text!: string;
}

export class Outside {
  calls: { text: string; repeated: boolean }[] = [];
  failures = 0;
}

@Controller()
export class Writer {
  readonly heardLive: string[] = [];
  /** Not a fake, so nothing resets it. */
  hidden = 0;

  constructor(
    private readonly database: DataSource,
    private readonly outbox: q.Outbox,
    @Inject(Outside) private readonly outside: Outside,
  ) {}

  @q.Step({ on: Left })
  @q.Step({ on: Right })
  @q.Step({ on: Shared })
  @q.Step({ on: Later })
  async note({ text }: Data, tx: q.StepContext) {
    await tx.manager.insert(Note, { text });
  }

  @q.Step({ on: Order, emits: [Echo, Shared], schedules: [Later, Call] })
  async obey(order: Data, tx: q.StepContext) {
    const notes = this.database.getRepository(Note);
    const orders: Record<string, () => unknown> = {
      echo: () => tx.emit(Echo, order),
      share: () => {
        tx.emit(Shared, { text: 'first' });
        tx.emit(Echo, order);
      },
      wait: () => [1, 2].map((n) => tx.schedule(Later, { text: `${n} min` }, { after: n * 60_000, id: `${n}` })),
      call: () => tx.schedule(Call, order),
      throw: () => Promise.reject(new RangeError('Out of range')),
      escape: () =>
        this.database.transaction('SERIALIZABLE', (own) => own.save(Note, { text: 'escaped' })).catch(String),
      inject: () => notes.save({ text: 'injected' }),
      join: () => q.transactional(notes).save({ text: 'joined' }),
      read: () => this.database.query("SELECT 'DELETE FROM notes' FROM notes FOR UPDATE"),
      'call from a step': () => this.outside.calls.push({ text: order.text, repeated: false }),
      'count in memory': () => tx.manager.insert(Note, { text: String(++this.hidden) }),
    };
    await orders[order.text]();
  }

  @q.Task({ on: Call, emits: [Echo] })
  async call(data: Data, task: q.TaskContext) {
    if (this.outside.failures > 0 && this.outside.failures--) throw new Error('No answer');
    this.outside.calls.push({ text: data.text, repeated: task.repeated });
    await task.commit((tx) => tx.emit(Echo, data));
  }

  @q.Subscription({ name: 'copy', on: [News] })
  async copy(events: q.ReceivedEvent<Data>[]) {
    for (const { data } of events) await this.database.manager.insert(Note, { text: data.text });
  }

  @q.Subscription({ name: 'feed', on: [Echo], live: true })
  feed(events: q.ReceivedEvent<Data>[]) {
    this.heardLive.push(...events.map(({ data }) => data.text));
  }

  answer(text: string) {
    return this.outbox.transaction('k', async ({ manager }) => {
      if (!(await manager.existsBy(Note, { text }))) throw new BadRequestException(`There is no ${text} yet`);
      await manager.insert(Note, { text: 'answer' });
    });
  }
}

@Controller()
export class Echoer {
  @q.Step({ on: Echo, emits: [Shared] })
  share({ text }: Data, tx: q.StepContext) {
    if (text === 'share') tx.emit(Shared, { text: 'second' });
  }
}

export function service(name: string, controller: Type, schema?: string) {
  return ({ databaseUrl, fake }: ServiceKit) =>
    Test.createTestingModule({
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url: databaseUrl, entities: [Note], synchronize: true }),
        q.QuadrilleModule.forRoot({ service: name, schema, kafka: { brokers: ['kafka.invalid:9092'] } }),
      ],
      controllers: [controller],
      providers: controller === Writer ? [{ provide: Outside, useValue: fake(new Outside()) }] : [],
    });
}
