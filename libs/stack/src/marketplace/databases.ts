import { SetupError } from '#tools/setup-error.js';
import pg from 'pg';
import { type Addresses, DATABASES, GUESTS, SERVICES } from './apps.js';

const { escapeIdentifier: id, escapeLiteral } = pg;

const INSUFFICIENT_PRIVILEGE = '42501';

/** Each owns the database of its name, or is a guest in the services', or both. */
export const ROLES = [...new Set([...DATABASES, ...GUESTS])];

/**
 * Makes sure that each database exists, owned by a role of the same name that can enter no other, and that the guests
 * reach each service's `quadrille` schema and nothing else of it. Running it again sets the passwords anew.
 * `extra` names more databases to make, each with its role.
 */
export async function provideDatabases(
  adminUrl: string,
  prefix: string,
  passwordOf: (role: string) => string,
  extra: readonly string[] = [],
): Promise<Pick<Addresses, 'databases' | 'guests'>> {
  const urlOf = (role: string, database: string): string => {
    const password = encodeURIComponent(passwordOf(role));
    return Object.assign(new URL(adminUrl), { username: prefix + role, password, pathname: prefix + database }).href;
  };
  const guests = GUESTS.map((guest) => prefix + guest);
  const databases = [...DATABASES, ...extra];
  try {
    await connected(adminUrl, async (admin) => {
      for (const role of [...ROLES, ...extra]) await provideRole(admin, prefix + role, passwordOf(role));
      for (const database of databases) await provideDatabase(admin, prefix + database);
    });
    for (const name of databases) {
      await connected(urlOf(name, name), async (owner) => {
        await providePublicSchema(owner, adminUrl, prefix + name);
        if (SERVICES.includes(name)) await admit(owner, prefix + name, guests);
      });
    }
  } catch (error) {
    if (error instanceof SetupError) throw error;
    const { message, code } = error as NodeJS.ErrnoException;
    throw new SetupError(
      `Postgres at ${new URL(adminUrl).host} could not be set up (${message || code}): ` +
        'set POSTGRES_URL to a running server, with a user who may create roles and databases.',
    );
  }
  const visitsOf = (guest: string): Record<string, string> =>
    Object.fromEntries(SERVICES.map((service) => [service, urlOf(guest, service)]));
  return {
    databases: Object.fromEntries(databases.map((name) => [name, urlOf(name, name)])),
    guests: { relay: visitsOf('relay'), console: visitsOf('console') },
  };
}

async function connected(url: string, use: (client: pg.Client) => Promise<void>): Promise<void> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 30_000 });
  try {
    await client.on('error', () => undefined).connect();
    await use(client);
  } finally {
    await client.end();
  }
}

async function provideRole(admin: pg.Client, name: string, password: string): Promise<void> {
  const { rowCount } = await admin.query('SELECT FROM pg_roles WHERE rolname = $1', [name]);
  await admin.query(`${rowCount ? 'ALTER' : 'CREATE'} ROLE ${id(name)} LOGIN PASSWORD ${escapeLiteral(password)}`);
}

async function provideDatabase(admin: pg.Client, name: string): Promise<void> {
  const { rowCount } = await admin.query('SELECT FROM pg_database WHERE datname = $1', [name]);
  if (!rowCount) {
    // A user who is not a superuser may give a database only to a role that it belongs to.
    await admin.query(`GRANT ${id(name)} TO CURRENT_USER`);
    await admin.query(`CREATE DATABASE ${id(name)} OWNER ${id(name)}`);
  }
  await admin.query(`REVOKE ALL ON DATABASE ${id(name)} FROM PUBLIC`);
}

/**
 * Lets a database's owner create tables in `public`. Postgres does so by itself, but on Azure that schema belongs to
 * the admin role in every new database.
 */
async function providePublicSchema(owner: pg.Client, adminUrl: string, name: string): Promise<void> {
  const mayCreate = async (): Promise<boolean> => {
    const sql = `SELECT WHERE has_schema_privilege('public', 'USAGE') AND has_schema_privilege('public', 'CREATE')`;
    return (await owner.query(sql)).rowCount === 1;
  };
  if (await mayCreate()) return;
  const grant = `GRANT USAGE, CREATE ON SCHEMA public TO ${id(name)}`;
  await connected(Object.assign(new URL(adminUrl), { pathname: name }).href, async (admin) => {
    await admin.query(grant).catch((error: pg.DatabaseError) => {
      if (error.code !== INSUFFICIENT_PRIVILEGE) throw error;
    });
  });
  // A grant by a user who has some right on the schema, but not the right to grant, only warns.
  if (await mayCreate()) return;
  throw new SetupError(
    `${name} may not create tables in the schema public, and the user of POSTGRES_URL may not allow it. ` +
      `As the schema's owner, run this in the database ${name}: ${grant}`,
  );
}

/** The schema is made empty, ahead of the service, so that each table is granted as a migration creates it. */
async function admit(owner: pg.Client, database: string, guests: string[]): Promise<void> {
  const to = guests.map(id).join(', ');
  await owner.query(`
    REVOKE ALL ON SCHEMA public FROM PUBLIC;
    CREATE SCHEMA IF NOT EXISTS quadrille;
    GRANT CONNECT ON DATABASE ${id(database)} TO ${to};
    GRANT USAGE ON SCHEMA quadrille TO ${to};
    GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA quadrille TO ${to};
    ALTER DEFAULT PRIVILEGES IN SCHEMA quadrille GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO ${to}`);
}
