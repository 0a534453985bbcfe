import { defineSync } from 'tailrace';
import productsOnly from './sync.config.ts';

/** The same, with reconcile going as fast as it can. */
export default defineSync({
  transformers: productsOnly.transformers,
  reconcile: { rate: Number.POSITIVE_INFINITY, patrol: false },
});
