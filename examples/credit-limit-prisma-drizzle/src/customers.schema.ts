import { integer, pgTable, text } from 'drizzle-orm/pg-core';

export const customers = pgTable('customers', {
  id: text().primaryKey(),
  creditLimit: integer('credit_limit').notNull(),
  used: integer().notNull().default(0),
});
