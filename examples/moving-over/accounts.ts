// The code of docs/library/moving-over.md.
import { Controller } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import type { Admin } from 'kafkajs';
import { type Data, defineEvent, type PlainMessage, Step, transactional } from 'quadrille';
import { Column, Entity, PrimaryColumn, Repository } from 'typeorm';
import { z } from 'zod';

@Entity('accounts')
export class Account {
  @PrimaryColumn('text') id!: string;
  @Column('int') points!: number;
}

export const PointsEarned = defineEvent({
  type: 'points.earned',
  topic: 'points.earned', // The old pattern.
  key: (earned) => earned.accountId,
  schema: z.object({ purchaseId: z.string(), accountId: z.string(), points: z.int() }),
});

@Controller()
export class Points {
  private readonly accounts: Repository<Account>;

  constructor(@InjectRepository(Account) accounts: Repository<Account>) {
    this.accounts = transactional(accounts);
  }

  @Step({ on: PointsEarned })
  async add({ accountId, points }: Data<typeof PointsEarned>): Promise<void> {
    await this.accounts.increment({ id: accountId }, 'points', points);
  }
}

export function identify({ topic, data }: PlainMessage): { type: string; id?: string } | undefined {
  if (topic !== PointsEarned.topic) return undefined;
  return { type: PointsEarned.type, id: (data as { purchaseId?: string }).purchaseId };
}

export async function copyOffsets(admin: Admin, topic: string, oldGroup: string, newGroup: string): Promise<void> {
  const [read] = await admin.fetchOffsets({ groupId: oldGroup, topics: [topic] });
  const partitions = read?.partitions.filter(({ offset }) => offset !== '-1') ?? [];
  if (partitions.length === 0) throw new Error(`${oldGroup} has read nothing of ${topic}.`);
  await admin.setOffsets({ groupId: newGroup, topic, partitions });
}
