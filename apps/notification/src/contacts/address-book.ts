import { Injectable } from '@nestjs/common';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DataSource } from 'typeorm';
import { type Contact, findContacts } from './contacts.js';

/** Looks contacts up. Emails fall due in bunches, and those that ask in one turn of the event loop share one query. */
@Injectable()
export class AddressBook {
  private next?: { readonly ids: Set<string>; readonly found: Promise<ReadonlyMap<string, Contact>> };

  constructor(private readonly database: DataSource) {}

  async find(id: string): Promise<Contact | undefined> {
    const { ids, found } = (this.next ??= this.plan());
    ids.add(id);
    return (await found).get(id.toLowerCase());
  }

  private plan(): NonNullable<AddressBook['next']> {
    const ids = new Set<string>();
    const found = nextTurn().then(() => {
      this.next = undefined;
      return findContacts(this.database.manager, [...ids]);
    });
    return { ids, found };
  }
}
