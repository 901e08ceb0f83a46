export { drizzle } from '../drivers/orm/drizzle.js';
