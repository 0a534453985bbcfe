import { keyOfId } from '../../config/ids.ts';
import type { Key } from '../../config/row-source.ts';
import { targetsOf } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { indexName, writeAlias } from '../../store/names.ts';
import { deleteDocument, narrowed } from '../../sync/protocol/operations.ts';
import { send } from '../../sync/protocol/requests.ts';
import type { Worker } from '../../sync/worker.ts';
import { rewrite } from '../rows/rewrite.ts';
import type { Confirmed } from './confirm.ts';
import type { Finding, Subject } from './look.ts';
import type { Suspects } from './suspects.ts';

const UNCHANGED =
  'It was written again, and still differs. Check whether an ingest pipeline drops it, or something other than Tailrace writes it.';
const UNSETTLED = 'It was written again, but kept changing, so the result could not be seen. Run this again.';

export interface Unrepaired {
  reason: string;
  /** The index would not take the document. */
  refused?: boolean;
}

/** Returns, by id, why each finding that was not seen to be gone afterwards is left. */
export async function repair(
  worker: Worker,
  subject: Subject,
  findings: readonly Finding[],
  confirm: (suspects: Suspects) => Promise<Confirmed>,
): Promise<Map<string, Unrepaired>> {
  const { transformer, only } = subject;
  const left = new Map<string, Unrepaired>();
  let strays = findings;
  if (transformer) {
    const reloads = findings.map(({ id, copies }) => ({
      key: keyOfId(transformer, id) as Key,
      copies,
      only,
    }));
    const outcomes = await rewrite(worker, transformer, reloads);
    strays = findings.filter(({ id, kind }, at) => {
      const outcome = outcomes[at];
      if (outcome?.status !== 'rejected') return false;
      // An id such as `abc` or `007` only looks like an integer key, so the protocol refuses it.
      if (kind !== 'surplus') left.set(id, { reason: outcome.reason, refused: true });
      return kind === 'surplus';
    });
  }
  await remove(worker, subject, strays);

  const after = await confirm({ subject, ids: findings.map(({ id }) => id).filter((id) => !left.has(id)) });
  for (const { id, kind, detail } of after.findings)
    left.set(id, { reason: kind === 'rejected' ? detail : UNCHANGED });
  for (const id of after.changing) left.set(id, { reason: UNSETTLED });
  return left;
}

/** Each delete outranks only the copy that was seen, so it cannot take a newer one. */
async function remove(worker: Worker, { index, only }: Subject, strays: readonly Finding[]): Promise<void> {
  if (strays.length === 0) return;
  const { prefix } = worker.cluster;
  const control = await readControl(worker.cluster, index.name, worker);
  const homes = control.generations.map((generation) => targetsOf(control, generation.id));
  const operations = strays.flatMap(({ copies }) =>
    copies.flatMap(({ id, routing, version, index: name }) => {
      const home = homes.find((targets) =>
        targets.some(({ number }) => indexName(prefix, index.name, number) === name),
      );
      return narrowed(home ?? [], only).map(({ number }) =>
        deleteDocument({ index: writeAlias(prefix, index.name, number), id, routing, version }),
      );
    }),
  );
  await send(worker, operations);
}
