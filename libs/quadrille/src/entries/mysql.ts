import '../drivers/mysql/bundled.js';

export { mysql2 } from '../drivers/orm/mysql2.js';
export { asMariadbPool } from '../drivers/orm/prisma-mariadb.js';
