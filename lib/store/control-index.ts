import type { Patience } from '../backoff.ts';
import { path } from '../engine/engine.ts';
import { EngineError } from '../engine/errors.ts';
import { type Fetched, mget } from '../engine/mget.ts';
import { TailraceError } from '../errors.ts';
import type { Cluster } from './cluster.ts';
import type { Control } from './control.ts';
import { checkFormat } from './format.ts';
import { controlAlias } from './names.ts';

/** Undefined if there is none. Throws if that cannot be told. */
function controlIn(fetched: Fetched | undefined): Control | undefined {
  const { error, _source } = fetched ?? {};
  if (error && error.type !== 'index_not_found_exception') {
    if (error.type === 'security_exception' && !error.reason?.startsWith('The engine answered'))
      throw new TailraceError(
        `The control document cannot be read (${error.type}: ${error.reason}). Give the engine's role that permission.`,
      );
    throw new TailraceError(error.reason ?? `The control document cannot be read (${error.type}).`);
  }
  const control = _source as Control | undefined;
  if (control) checkFormat('The control document', control.format);
  return control;
}

async function fetchControl(
  { engine, prefix }: Cluster,
  index: string,
  patience?: Patience,
): Promise<Fetched | undefined> {
  return (await mget(engine, controlAlias(prefix), [index], patience))[0];
}

/** A command should say soon that the engine is away. */
const BRIEFLY: Patience = { attempts: 3 };

export async function findControl(
  cluster: Cluster,
  index: string,
  patience = BRIEFLY,
): Promise<Control | undefined> {
  return controlIn(await fetchControl(cluster, index, patience));
}

export async function readControl(cluster: Cluster, index: string, patience = BRIEFLY): Promise<Control> {
  return (await findControl(cluster, index, patience)) ?? notApplied(index);
}

export function notApplied(index: string): never {
  throw new TailraceError(`Index "${index}" does not exist yet. Run \`tailrace apply\`.`);
}

/** Does nothing if there is one already. */
export async function createControl(
  { engine, prefix }: Cluster,
  index: string,
  control: Control,
): Promise<void> {
  const query = { op_type: 'create', require_alias: true };
  await engine
    .request('PUT', path`/${controlAlias(prefix)}/_doc/${index}`, { body: control, query })
    .catch(ifConflict);
}

/**
 * Compare-and-set. `change` sees the current document, again after each conflict, and returns the next one,
 * or undefined if it no longer applies. Resolves to what was stored, or to undefined in that case.
 */
export async function updateControl(
  cluster: Cluster,
  index: string,
  change: (control: Control) => Control | undefined,
): Promise<Control | undefined> {
  for (;;) {
    const fetched = await fetchControl(cluster, index, BRIEFLY);
    const next = change(controlIn(fetched) ?? notApplied(index));
    if (!next) return undefined;
    const query = {
      if_seq_no: fetched?._seq_no,
      if_primary_term: fetched?._primary_term,
      require_alias: true,
    };
    const url = path`/${controlAlias(cluster.prefix)}/_doc/${index}`;
    if (await cluster.engine.request('PUT', url, { body: next, query }).catch(ifConflict)) return next;
  }
}

export function ifConflict(error: unknown): undefined {
  if (error instanceof EngineError && error.status === 409) return undefined;
  throw error;
}
