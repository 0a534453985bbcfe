import { createReconcileHandler } from 'tailrace';
import sync from '../sync.config.ts';

export const handler = createReconcileHandler(sync);
