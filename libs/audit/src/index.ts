export { readBooks } from './books.js';
export { auditMarketplace, type AuditReport } from './marketplace.js';
export { describeReport } from './report.js';
export { audit } from './rules.js';
