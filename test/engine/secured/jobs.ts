import { backfillAndRepair, changeModel, expire, keepLedger, search } from './document-jobs.ts';
import { adopt, applyAndSync, rebuild, recovery, rollOver } from './index-jobs.ts';
import { loadThroughQueue, patrol, sampleAndRebuild } from './reconcile-jobs.ts';

/** All that Tailrace asks of an engine. A new kind of request belongs in one of these. */
export const JOBS = Object.entries({
  'apply, sync and status': applyAndSync,
  'rollover, with forceMerge and deleteAfter': rollOver,
  expiry: expire,
  "the ledger's housekeeping": keepLedger,
  'backfill and verify --repair': backfillAndRepair,
  "reconcile's load, through the queue": loadThroughQueue,
  "reconcile's patrol": patrol,
  "apply's sample, and a rebuild from the database": sampleAndRebuild,
  search,
  'a change of model, and a search by meaning': changeModel,
  'recovery from a lost control index': recovery,
  'adoption, and its abort': adopt,
  'a rebuild, its abort, its rollback and the end of the old index': rebuild,
});
