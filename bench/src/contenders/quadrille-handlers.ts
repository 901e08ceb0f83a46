import { setTimeout as sleep } from 'node:timers/promises';
import { Controller } from '@nestjs/common';
import { Action, Compensation, type SagaTransaction, Step, Task, type TaskContext } from 'quadrille';
import { Deadline, First, ON_MYSQL, type Payload, Second, Third, Undone, WRITE } from '../harness/workload.js';

async function write({ key, n, sentAt }: Payload, tx: SagaTransaction): Promise<void> {
  await tx.manager.query(tx.manager.dataSource.options.type === 'mysql' ? ON_MYSQL.write : WRITE, [key, n, sentAt]);
}

@Controller()
class Starter {
  @Action({ emits: [First, Third] })
  start(): void {}
}

@Controller()
class FirstStep {
  @Step({ on: First, emits: [Second] })
  async handle(data: Payload, tx: SagaTransaction): Promise<void> {
    await write(data, tx);
    tx.emit(Second, data);
  }
}

@Controller()
class SecondStep {
  @Step({ on: Second, emits: [Third] })
  async handle(data: Payload, tx: SagaTransaction): Promise<void> {
    await write(data, tx);
    tx.emit(Third, data);
  }
}

@Controller()
class ThirdStep {
  @Step({ on: Third })
  handle(data: Payload, tx: SagaTransaction): Promise<void> {
    return write(data, tx);
  }
}

/** Makes the first step leave marks, and gives waiting deadlines a handler. */
@Controller()
class Undoing {
  @Compensation({ undoes: First, on: Undone })
  @Step({ on: Deadline })
  handle(data: Payload, tx: SagaTransaction): Promise<void> {
    return write(data, tx);
  }
}

@Controller()
class SlowCall {
  @Task({ on: First })
  async call(data: Payload, task: TaskContext): Promise<void> {
    await sleep(1000);
    await task.commit((tx) => write(data, tx));
  }
}

export const handlers = { Starter, FirstStep, SecondStep, ThirdStep, Undoing, SlowCall };
