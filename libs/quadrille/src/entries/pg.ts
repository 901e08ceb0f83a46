export { pg } from '../drivers/orm/pg.js';
