import { defineConfig } from 'drizzle-kit';

export default defineConfig({
  dialect: 'postgresql',
  schema: './src/customers.schema.ts',
  out: './drizzle',
  // Keeps `drizzle-kit push` away from the quadrille schema.
  schemaFilter: ['public'],
  dbCredentials: { url: process.env.CUSTOMERS_DATABASE_URL! },
});
