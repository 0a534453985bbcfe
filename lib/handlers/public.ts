export type { Outcome } from '../sync/outcome.ts';
export type { Handler, HandlerOptions } from './handler.ts';
export {
  createApplyHandler,
  createExpiryHandler,
  createRebuildHandler,
  createRolloverHandler,
} from './maintenance.ts';
export { createReconcileHandler } from './reconcile.ts';
export { createSyncHandler, type SyncHandlerOptions } from './sync.ts';
