export { prisma } from '../drivers/orm/prisma.js';
