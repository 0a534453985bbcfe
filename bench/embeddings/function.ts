import { createSyncHandler } from 'tailrace';
import { articles } from './sync.config.ts';

export const handler = createSyncHandler(articles(1536).sync);
