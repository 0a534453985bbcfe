import { createHash } from 'node:crypto';
import { keyReadersIn } from '../../config/key-readers.ts';
import type { Key } from '../../config/row-source.ts';
import type { Transformer } from '../../config/transformer.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import type { Cluster } from '../../store/cluster.ts';
import { readControl } from '../../store/control-index.ts';
import { type Debt, debtsOf } from '../../store/debts.ts';
import { deleteNote, readNote, writeNote } from '../../store/notes.ts';

/** How far the backfill of one transformer has come. */
export interface Progress {
  /** Every row up to this cursor is dealt with. */
  after?: Key;
  finished: boolean;
  rows: number;
  rejected: number;
  /** Rows that were not added, because `deleteAfter` may have dropped them. */
  withheld: number;
}

export interface Checkpoint {
  /** What an interrupted run left, unless the transformer or the index has changed since. */
  found?: Progress;
  /** What the backfill settles. */
  debts: Debt[];
  save(progress: Progress): Promise<void>;
  clear(): Promise<void>;
  /** False once the index has been recreated or recovered, which may have taken the loaded rows with it. */
  stillHolds(): Promise<boolean>;
}

type Stored = { madeFor: string; backfill: Progress };

export async function openCheckpoint(
  cluster: Cluster,
  transformer: Transformer,
  { addMissing, force }: { addMissing: boolean; force?: boolean },
): Promise<Checkpoint> {
  const { type, key, index, idPrefix = '', document, where, parent, root, routing } = transformer;
  const control = await readControl(cluster, index.name);
  const { createdAt, recovered } = control;
  const debts = debtsOf(control, [transformer], 'backfill');
  const code = [document, where, parent, root, routing].map(String);
  const premises = [
    recovered?.at,
    index.ttl,
    index.pipeline,
    force || undefined,
    transformer.owns?.toString(),
    keyReadersIn(transformer),
    ...debts.map(({ renewedAt }) => renewedAt),
  ].filter((one) => one !== undefined);
  const madeFor = createHash('sha256')
    .update(JSON.stringify([type, key, code, fingerprint(index), createdAt, addMissing, ...premises]))
    .digest('hex');

  const id = `backfill:${index.name}:${idPrefix}`;
  const stored = (await readNote<Stored>(cluster, id))?.content;
  return {
    found: stored?.madeFor === madeFor ? stored.backfill : undefined,
    debts,
    save: (backfill) => writeNote(cluster, id, { madeFor, backfill } satisfies Stored),
    async stillHolds() {
      const current = await readControl(cluster, index.name);
      return current.createdAt === createdAt && current.recovered?.at === recovered?.at;
    },
    clear: () => deleteNote(cluster, id),
  };
}
