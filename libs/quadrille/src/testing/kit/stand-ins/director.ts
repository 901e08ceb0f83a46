import type { PoolClient } from 'pg';
import type { EventDefinition } from '../../../model/events/event.js';
import type { EmitOptions } from '../../../model/handlers/contexts.js';
import type { Outbox } from '../../../model/outbox.js';
import { listed } from '../../../util/wording.js';
import { START_TIME } from '../parts/service-database.js';
import { fieldAt, Memory } from './memory.js';
import type { Role } from './sender.js';
import { StandIn, typeOf } from './stand-in.js';
import { play } from './turn.js';

export class Director extends StandIn {
  constructor(
    private readonly role: Role,
    private readonly outbox: Outbox<PoolClient>,
  ) {
    super();
  }

  answer(
    to: EventDefinition | string,
    answer: EventDefinition | string | readonly (EventDefinition | string)[],
    fields?: object,
  ): void {
    const line = { answer: [answer].flat().map(typeOf), fields: structuredClone(fields) };
    this.role.script.set(this.role.catalogue.manifest, typeOf(to), line);
  }

  async act(event: EventDefinition | string, fields: object = {}, options: EmitOptions = {}): Promise<string> {
    const { catalogue, payloads } = this.role;
    const type = typeOf(event);
    const actions = catalogue.manifest.handlers.filter(({ kind }) => kind === 'action');
    const [action] = actions
      .filter(({ emits, fails }) => [...emits, ...fails].includes(type))
      .sort((a, b) => Number('operator' in a) - Number('operator' in b));
    if (!action) {
      const known = listed(actions.flatMap(({ emits, fails }) => [...emits, ...fails])) || 'nothing';
      throw new Error(
        `By its manifest, no action of ${catalogue.manifest.service} emits ${type}. Its actions emit ${known}.`,
      );
    }
    const now = new Date(START_TIME);
    const keyField = catalogue.keyFieldOf(type);
    const isNamed = keyField !== undefined && fieldAt(fields, keyField) !== undefined;
    const occasion = { data: isNamed ? 0 : ++this.role.script.unnamed, memory: Memory.empty(), now };
    const sagaId = catalogue.definition(type).key(payloads.variants(type, occasion, fields)[0]);
    const context = options.context ?? payloads.context(now);
    await this.outbox.transaction(sagaId, (tx) => play(this.role, tx, (turn) => turn.act(action, type, fields)), {
      context,
    });
    return sagaId;
  }
}
