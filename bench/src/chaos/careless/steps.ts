// Mistakes that real handlers make, on purpose. Nothing here is an example to follow.
import { appendFileSync } from 'node:fs';
import { type CallHandler, Controller, Inject, type NestInterceptor, UseInterceptors } from '@nestjs/common';
import { drizzle } from 'drizzle-orm/node-postgres';
import type { PoolClient } from 'pg';
import { defineEvent, type EventDefinition, Step, type StepContext } from 'quadrille';
import { catchError, type Observable, of } from 'rxjs';
import { EntitySchema } from 'typeorm';
import { z } from 'zod';
import { type Attempt, CARELESS, eventTypeOf, type Habit, HABITS } from './habits.js';

export const JOURNAL = Symbol('the path of the journal');

export const Write = new EntitySchema<{ id: number; key: string; what: string }>({
  name: 'writes',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    key: { type: 'text' },
    what: { type: 'varchar', length: 20 },
  },
});

const schema = z.object({ key: z.string() });
const event = (type: string, topic: string): EventDefinition<z.infer<typeof schema>> =>
  defineEvent({ type, topic, key: ({ key }) => key, schema });
const Echoed = event(`${CARELESS}.echoed`, `${CARELESS}-echoes`);

function StepWith(habit: Habit): MethodDecorator {
  const retry = HABITS[habit] === 'dies' ? { attempts: 2 } : undefined;
  return Step({ on: event(eventTypeOf(habit), CARELESS), emits: [Echoed], retry });
}

class SwallowErrors implements NestInterceptor {
  intercept(_: unknown, next: CallHandler): Observable<unknown> {
    return next.handle().pipe(catchError(() => of(undefined)));
  }
}

@Controller()
export class CarelessSteps {
  private readonly haveSetTenant = new Set<Habit>();
  private lastGoodTransaction?: string;

  constructor(@Inject(JOURNAL) private readonly journal: string) {}

  @StepWith('good')
  async good(_: unknown, tx: StepContext): Promise<void> {
    await this.work('good', tx);
  }

  /** Shows which steps' events were published. */
  @Step({ on: Echoed })
  async echo(_: unknown, tx: StepContext): Promise<void> {
    await write(tx, 'echo');
  }

  @StepWith('unawaited-save')
  async unawaitedSave(_: unknown, tx: StepContext): Promise<void> {
    await this.work('unawaited-save', tx);
    void tx.manager.save(Write, { key: tx.sagaId, what: 'far too long for its column' }).catch(ignore);
  }

  @StepWith('drizzle-rollback')
  async drizzleRollback(_: unknown, tx: StepContext): Promise<void> {
    await this.work('drizzle-rollback', tx);
    await carryOnAfter(tx, (client) => drizzle(client).transaction((inner) => inner.rollback()));
  }

  @StepWith('drizzle-commit')
  async drizzleCommit(_: unknown, tx: StepContext): Promise<void> {
    await this.work('drizzle-commit', tx);
    await carryOnAfter(tx, (client) => drizzle(client).transaction((inner) => inner.execute('SELECT 1')));
  }

  @StepWith('raw-rollback')
  async rawRollback(_: unknown, tx: StepContext): Promise<void> {
    await this.work('raw-rollback', tx);
    await carryOnAfter(tx, (client) => client.query('ROLLBACK'));
  }

  @StepWith('raw-commit')
  async rawCommit(_: unknown, tx: StepContext): Promise<void> {
    await this.work('raw-commit', tx);
    await carryOnAfter(tx, () => tx.manager.query('commit;'));
  }

  @StepWith('late-statement')
  async lateStatement(_: unknown, tx: StepContext): Promise<void> {
    await this.work('late-statement', tx);
    setTimeout(() => void write(tx, 'late').catch(ignore), 5);
  }

  @StepWith('tenant-for-transaction')
  async tenantForTransaction(_: unknown, tx: StepContext): Promise<void> {
    await this.setTenant('tenant-for-transaction', tx, 'true');
  }

  @StepWith('tenant-for-session')
  async tenantForSession(_: unknown, tx: StepContext): Promise<void> {
    await this.setTenant('tenant-for-session', tx, 'false');
  }

  @StepWith('swallowed-throw')
  @UseInterceptors(new SwallowErrors())
  async swallowedThrow(_: unknown, tx: StepContext): Promise<void> {
    await this.work('swallowed-throw', tx);
    throw new Error('Thrown after writing.');
  }

  /** Postgres answers a missing value with 08P01, whose class is that of lost connections. */
  @StepWith('false-outage')
  async falseOutage(_: unknown, tx: StepContext): Promise<void> {
    await this.work('false-outage', tx);
    await tx.manager.query('SELECT $1::int, $2::int', [1]);
  }

  /** The library runs such a step alone once it has seen it, so the step behaves until it first shares a transaction. */
  private async setTenant(habit: Habit, tx: StepContext, local: 'true' | 'false'): Promise<void> {
    if ((await lookAround(tx)).transaction === this.lastGoodTransaction) this.haveSetTenant.add(habit);
    if (!this.haveSetTenant.has(habit)) return this.work('good', tx);
    await this.work(habit, tx);
    await tx.manager.query(`SELECT set_config('app.tenant', $1, ${local})`, [tx.sagaId]);
  }

  /** What every step does: it notes the attempt, writes a row and emits an event. */
  private async work(habit: Habit, tx: StepContext): Promise<void> {
    const found = await lookAround(tx);
    if (habit === 'good') this.lastGoodTransaction = found.transaction;
    await write(tx, 'step');
    tx.emit(Echoed, { key: tx.sagaId });
    appendFileSync(this.journal, `${JSON.stringify({ key: tx.sagaId, habit, ...found } satisfies Attempt)}\n`);
  }
}

async function lookAround(tx: StepContext): Promise<Pick<Attempt, 'transaction' | 'tenant'>> {
  // Transaction ids that a failover loses are given out again, by another process.
  const [found] = await tx.manager.query<[Attempt]>(
    `SELECT pg_backend_pid() || '/' || pg_current_xact_id() AS transaction,
       nullif(current_setting('app.tenant', true), '') AS tenant`,
  );
  return found;
}

async function write(tx: StepContext, what: string): Promise<void> {
  await tx.manager.query('INSERT INTO writes (key, what) VALUES ($1, $2)', [tx.sagaId, what]);
}

/** Ends the step's transaction, ignores any complaint, and writes again. */
async function carryOnAfter(tx: StepContext, end: (client: PoolClient) => Promise<unknown>): Promise<void> {
  await end((await tx.manager.queryRunner!.connect()) as PoolClient).catch(ignore);
  await write(tx, 'afterwards');
}

function ignore(): void {}
