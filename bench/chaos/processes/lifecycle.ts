// What a deployment and the schedules do: apply the release, then invoke the four functions.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  createExpiryHandler,
  createRebuildHandler,
  createReconcileHandler,
  createRolloverHandler,
} from 'tailrace';
import type { HandlerContext } from '../../../lib/handlers/handler.ts';
import { createApplyHandler } from '../../../lib/handlers/maintenance.ts';
import { deployedRelease, deployedSync } from '../deployed.ts';
import { BATCH_SECONDS } from '../limits.ts';

const PAUSE_MS = 1_000;

/** False if it failed, which the handler has logged. */
function invoke(handler: (event: unknown, context: HandlerContext) => Promise<unknown>): Promise<boolean> {
  const deadline = Date.now() + BATCH_SECONDS * 1000;
  return handler({}, { getRemainingTimeInMillis: () => deadline - Date.now() }).then(
    () => true,
    () => false,
  );
}

const sync = deployedSync();
const options = { metrics: false };
const apply = createApplyHandler(sync, options);
// Once for each release. Under a backlog its sample owes a backfill, which would mend the index after every kill.
const applied = join(process.env.CHAOS_DIRECTORY ?? '', `applied-${deployedRelease().isSecond ? 2 : 1}`);
while (!existsSync(applied) && !(await invoke(apply))) await sleep(PAUSE_MS);
writeFileSync(applied, '');

await Promise.all(
  [createRolloverHandler, createRebuildHandler, createExpiryHandler, createReconcileHandler].map(
    async (create) => {
      const handler = create(sync, options);
      for (;;) await invoke(handler).then(() => sleep(PAUSE_MS));
    },
  ),
);
