import { defineSync } from 'tailrace';
import productsOnly from './sync.config.ts';

export default defineSync({
  transformers: productsOnly.transformers.map((one) => ({ ...one, key: ['_id'] })),
});
