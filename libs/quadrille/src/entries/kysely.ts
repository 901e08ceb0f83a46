export { kysely } from '../drivers/orm/kysely.js';
