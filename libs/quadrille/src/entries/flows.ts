export { defineFlow } from '../flows/define-flow.js';
