export { typeorm } from '../drivers/orm/typeorm-default.js';
