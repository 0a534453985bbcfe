import { parentPort, workerData } from 'node:worker_threads';
import { linksOf } from '../../config/links.ts';
import type { Transformer } from '../../config/transformer.ts';
import { readsDefaultDatabase } from '../../databases/default-database.ts';
import { loadConfig } from '../project/load-config.ts';

/** The types of the transformers that read `TAILRACE_DATABASE_URL`. This file is a thread, which posts them. */
export interface DatabaseNeeds {
  /** At each change of a table. */
  always: string[];
  /** Only when an event is not enough. */
  sometimes: string[];
  /** With `reconcile`: the types that it looks after, by what they need to be read. */
  reconciled?: { byVariable: string[]; byThemselves: string[] };
}

function needOf(transformer: Transformer): 'always' | 'sometimes' | undefined {
  if (linksOf(transformer).some(({ keys }) => readsDefaultDatabase(keys?.find))) return 'always';
  if (!readsDefaultDatabase(transformer.from?.read)) return undefined;
  return transformer.order === 'reload' ? 'always' : 'sometimes';
}

const given = process.env.TAILRACE_DATABASE_URL;
const { transformers, reconcile } = await loadConfig(workerData);
// The configuration may have set the variable itself.
const setsVariable = process.env.TAILRACE_DATABASE_URL !== given;
const needs: DatabaseNeeds = {
  always: [],
  sometimes: [],
  reconciled: reconcile && { byVariable: [], byThemselves: [] },
};
for (const transformer of transformers) {
  const { type, from } = transformer;
  const need = setsVariable ? undefined : needOf(transformer);
  if (need) needs[need].push(type);
  if (reconcile?.except.includes(type)) continue;
  const readsVariable = !setsVariable && (!from || readsDefaultDatabase(from.read));
  needs.reconciled?.[readsVariable ? 'byVariable' : 'byThemselves'].push(type);
}
parentPort?.postMessage(needs);
