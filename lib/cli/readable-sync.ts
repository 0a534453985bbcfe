import { setMaxListeners } from 'node:events';
import { withDatabase } from '../databases/default-sources.ts';
import { type Readable, readable } from '../maintenance/rows/readable.ts';
import type { Worker } from '../sync/worker.ts';
import type { Invocation } from './command.ts';

/** What `backfill` and `verify` work with: the transformers that the arguments name, able to read their rows. */
export async function readableSync({
  args,
  output,
  signal,
  sync,
  cluster,
}: Invocation): Promise<{ worker: Worker; transformers: Readable[] }> {
  // Every page under way listens to it.
  setMaxListeners(0, signal);
  const config = withDatabase(await sync());
  const transformers = readable(config, args, output.note);
  return { worker: { sync: config, cluster: cluster(), signal }, transformers };
}
