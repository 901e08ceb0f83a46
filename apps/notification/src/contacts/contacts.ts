import type { AccountRegistered, ShopSaved } from '#contracts';
import type { Data } from 'quadrille';
import type { EntityManager } from 'typeorm';

export interface Contact {
  readonly name: string;
  readonly email: string;
}

export async function saveAccounts(
  manager: EntityManager,
  accounts: readonly Data<typeof AccountRegistered>[],
): Promise<void> {
  if (accounts.length === 0) return;
  await manager.query(
    `INSERT INTO accounts (id, name, email)
     SELECT * FROM json_to_recordset($1) AS account ("accountId" uuid, name text, email text) ORDER BY "accountId"
     ON CONFLICT DO NOTHING`,
    [JSON.stringify(accounts)],
  );
}

/** Keeps the newest version of each, whatever order they come in. */
export async function saveShops(manager: EntityManager, shops: readonly Data<typeof ShopSaved>[]): Promise<void> {
  if (shops.length === 0) return;
  await manager.query(
    `INSERT INTO shops (id, name, email, version)
     SELECT DISTINCT ON ("merchantId") *
     FROM json_to_recordset($1) AS shop ("merchantId" uuid, name text, email text, version integer)
     ORDER BY "merchantId", version DESC
     ON CONFLICT (id) DO UPDATE SET name = excluded.name, email = excluded.email, version = excluded.version
     WHERE shops.version < excluded.version`,
    [JSON.stringify(shops)],
  );
}

/** A merchant is written to at the shop's address, or at the account's until there is a shop. */
export async function findContacts(manager: EntityManager, ids: readonly string[]): Promise<Map<string, Contact>> {
  const rows = await manager.query<(Contact & { id: string })[]>(
    `SELECT id, name, email, 1 AS rank FROM accounts WHERE id = ANY ($1)
     UNION ALL SELECT id, name, email, 2 FROM shops WHERE id = ANY ($1) ORDER BY rank`,
    [ids],
  );
  return new Map(rows.map((row) => [row.id, row]));
}
