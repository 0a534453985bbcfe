import { backOff } from '../../backoff.ts';
import type { Errand } from '../../embeddings/provider.ts';
import { classifyRequest } from '../../engine/classify.ts';
import { path } from '../../engine/engine.ts';
import { failureOf } from '../../engine/errors.ts';
import { TailraceError } from '../../errors.ts';
import type { JsonObject } from '../../json/object.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { embeddingsIn } from '../../mapping/embeddings.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import { PIPELINE_SETTINGS } from '../../mapping/settings.ts';
import type { Control } from '../../store/control.ts';
import { notApplied, readControl } from '../../store/control-index.ts';
import { controlAlias, indexName, ownPattern } from '../../store/names.ts';
import { foreignProject } from '../../store/project.ts';
import { partsOf, recoverAdvice, SEAL_SETTINGS, wasReplaced } from '../../store/seals.ts';
import type { Worker } from '../worker.ts';
import { readPipelines } from './pipelines.ts';
import { missingIndex } from './reasons.ts';

/** One index, as a worker sees it during one batch. */
export interface WriteContext {
  worker: Worker;
  index: IndexDefinition;
  /** The fingerprint of the worker's own definition. */
  definition: string;
  /** Read before any entry. */
  control: Control;
  /** What `readPipelines` says of its generations. */
  pipelines: ReadonlyMap<number, string>;
  /** The names of the fields that the worker's definition embeds, as one text. */
  embeds: string;
  outages: Errand['outages'];
}

type Settings = Record<string, { settings: JsonObject } | undefined>;

const definitions = new WeakMap<IndexDefinition, string>();

/** Reads the index's control document. Throws if this worker may not write to the index now. */
export async function openContext(worker: Worker, index: IndexDefinition): Promise<WriteContext> {
  const [control, settings] = await Promise.all([
    readControl(worker.cluster, index.name, worker),
    readSettings(worker, index),
  ]);
  const definition = definitions.get(index) ?? fingerprint(index);
  definitions.set(index, definition);
  const refusal =
    foreignProject(worker.cluster, worker.sync, index.name, control.project) ??
    (await reasonToWait(worker, index, control, settings));
  if (refusal) throw new TailraceError(refusal);
  if (control.generations.length === 0) notApplied(index.name);
  // A strict mapping refuses a field that it does not know yet. Any other would guess its type, or not index it.
  if (index.dynamic !== 'strict' && !control.definitions.includes(definition)) {
    throw new TailraceError(
      `This worker's definition of index "${index.name}" has not been applied. Run \`tailrace apply\`.`,
    );
  }
  const byNumber = control.generations.flatMap(({ number }) => {
    const found = settings?.[indexName(worker.cluster.prefix, index.name, number)];
    return found ? [[number, found.settings] as const] : [];
  });
  const pipelines = await readPipelines(worker, new Map(byNumber));
  const embeds = embeddingsIn(index.fields)
    .map(([field]) => JSON.stringify(field))
    .join();
  return { worker, index, definition, control, pipelines, embeds, outages: new Map() };
}

async function reasonToWait(
  worker: Worker,
  index: IndexDefinition,
  control: Control,
  found: Settings | undefined,
): Promise<string | undefined> {
  const { name } = index;
  if (control.recovering)
    return `Index "${name}" is being recovered. Writes go on once \`tailrace recover\` has finished.`;
  if (control.rebuild?.adopts)
    return `Index "${name}" is being adopted. Writes go on once \`tailrace rebuild\` has finished that.`;
  if (!found) return undefined;

  // With an older control document or ledger, a write would go to the wrong index, or double a document.
  const parts = partsOf(worker.cluster.prefix, name, control);
  const restored = parts.find((part) => wasReplaced(control, part.key, found[part.name]?.settings));
  if (restored) return `${restored.name} was restored or replaced. ${recoverAdvice(name)}`;
  // A delete would create an index under the alias's name, and so keep the missing one from being restored.
  const newest = parts.findLast(({ role }) => role === 'generation')?.name;
  const isMissing =
    newest && !found[newest] && !((await readSettings(worker, index)) ?? { [newest]: {} })[newest];
  return isMissing ? missingIndex(name) : undefined;
}

/** Undefined where the worker's role may not read settings or no answer comes: the schedules notice a restore too. */
async function readSettings(worker: Worker, index: IndexDefinition): Promise<Settings | undefined> {
  const {
    cluster: { engine, prefix },
    signal,
  } = worker;
  const url = path`/${[controlAlias(prefix), ownPattern(prefix, index.name)]}/_settings/${[...SEAL_SETTINGS, ...PIPELINE_SETTINGS]}`;
  const query = { flat_settings: true, ignore_unavailable: true, expand_wildcards: 'all', local: true };
  for (let attempt = 1; ; attempt++) {
    try {
      return await engine.request<Settings>('GET', url, { query, signal });
    } catch (thrown) {
      const { status, error } = failureOf(thrown);
      if (classifyRequest(status, error) !== 'busy' || !(await backOff(attempt, worker))) return undefined;
    }
  }
}
