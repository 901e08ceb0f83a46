interface Orm {
  /** A project that lists one of these uses this ORM. */
  readonly signs: readonly string[];
  /** What its files import. */
  readonly packages: readonly string[];
  /** What the template of the steps leaves open. `insert` and `delete` are calls on `tx.manager`. */
  readonly words: Readonly<Record<'imports' | 'Context' | 'insert' | 'delete', string>>;
}

const TYPED = { imports: "import type { Transaction } from './database.js';", Context: 'StepContext<Transaction>' };

/** Each has a folder of templates. In a project with several, the first is the default. */
export const ORMS = {
  typeorm: {
    signs: ['typeorm', '@nestjs/typeorm'],
    packages: ['@nestjs/typeorm', 'typeorm'],
    words: {
      imports: "import { Reservation } from './reservation.entity.js';",
      Context: 'StepContext',
      insert: 'insert(Reservation, request)',
      delete: 'delete(Reservation, { id: request.id })',
    },
  },
  prisma: {
    signs: ['@prisma/client'],
    packages: ['@prisma/adapter-pg', '@prisma/client', 'prisma'],
    words: {
      ...TYPED,
      insert: 'reservation.create({ data: request })',
      delete: 'reservation.delete({ where: { id: request.id } })',
    },
  },
  drizzle: {
    signs: ['drizzle-orm'],
    packages: ['@types/pg', 'drizzle-orm', 'pg'],
    words: {
      ...TYPED,
      imports: `import { eq } from 'drizzle-orm';\n${TYPED.imports}\nimport { reservations } from './schema.js';`,
      insert: 'insert(reservations).values(request)',
      delete: 'delete(reservations).where(eq(reservations.id, request.id))',
    },
  },
  kysely: {
    signs: ['kysely'],
    packages: ['@types/pg', 'kysely', 'pg'],
    words: {
      ...TYPED,
      insert: "insertInto('reservations').values(request).execute()",
      delete: "deleteFrom('reservations').where('id', '=', request.id).execute()",
    },
  },
  pg: {
    // Every project has pg, whatever its ORM.
    signs: [],
    packages: ['@types/pg', 'pg'],
    words: {
      ...TYPED,
      insert: "query('INSERT INTO reservations (id, amount) VALUES ($1, $2)', [request.id, request.amount])",
      delete: "query('DELETE FROM reservations WHERE id = $1', [request.id])",
    },
  },
} satisfies Record<string, Orm>;

export type OrmName = keyof typeof ORMS;

export function ormOf(packages: ReadonlySet<string>): OrmName {
  const names = Object.keys(ORMS) as OrmName[];
  return names.find((name) => ORMS[name].signs.some((sign) => packages.has(sign))) ?? 'typeorm';
}
