import { defineConfig } from 'prisma/config';

export default defineConfig({
  datasource: { url: process.env.ORDERS_DATABASE_URL, shadowDatabaseUrl: process.env.SHADOW_DATABASE_URL },
});
