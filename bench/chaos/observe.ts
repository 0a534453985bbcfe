import { queueDepth } from '../../lib/aws/queue/depth.ts';
import { readControl } from '../../lib/store/control-index.ts';
import type { StoredEntry } from '../../lib/store/ledger.ts';
import { ledgerAlias } from '../../lib/store/names.ts';
import { COPIED, PREFIX, RECONCILED, REFILLED, TRUNCATED } from './shop.ts';
import type { Services, Stage } from './stage.ts';

export async function rebuildPhase({ cluster }: Services, index: string): Promise<string | undefined> {
  return (await readControl(cluster, index)).rebuild?.phase;
}

/** The sessions are the last index that `apply` comes to. */
export async function isAppliedSince({ cluster }: Stage, time: number): Promise<boolean> {
  return ((await readControl(cluster, 'sessions')).deployedAt ?? 0) > time;
}

const NEW_FIELDS = { [COPIED]: ['country', 'text'], [REFILLED]: ['code', 'keyword'] } as const;

/** Whether the alias that people search now leads to one index, which has the second release's field. */
export async function hasSwitched({ cluster }: Stage, index: keyof typeof NEW_FIELDS): Promise<boolean> {
  type Mappings = Record<string, { mappings: { properties: Record<string, { type: string }> } }>;
  const [field, type] = NEW_FIELDS[index];
  const found = await cluster.engine.request<Mappings>('GET', `/${PREFIX}${index}/_mapping`);
  const types = Object.values(found).map(({ mappings }) => mappings.properties[field]?.type);
  return types.join() === type && !(await readControl(cluster, index)).rebuild;
}

/** Whether reconcile has no rows left to read. A verified index only waits for its switch. */
export async function isMended({ cluster }: Stage): Promise<boolean> {
  const controls = await Promise.all(RECONCILED.map((index) => readControl(cluster, index)));
  return controls.every(({ owed, rebuild }) =>
    rebuild ? !['fill', 'verify'].includes(rebuild.phase) : !owed?.length,
  );
}

/** Undefined until a worker has heard of the truncate. */
export async function truncateState({ cluster }: Stage): Promise<'owed' | 'settled' | undefined> {
  const { truncates, owed } = await readControl(cluster, TRUNCATED.index);
  if (!truncates?.length) return undefined;
  return owed?.some(({ cause }) => cause === 'truncate') ? 'owed' : 'settled';
}

export async function rollovers({ cluster }: Stage): Promise<number> {
  return (await readControl(cluster, 'order-lines')).generations.length - 1;
}

/** Of some products' entries: those whose last change wrote nothing. */
export async function skippedWrites({ cluster }: Stage): Promise<number> {
  type Answer = { hits: { hits: { _source: StoredEntry }[] } };
  const ledger = ledgerAlias(PREFIX, 'products');
  await cluster.engine.request('POST', `/${ledger}/_refresh`);
  const { hits } = await cluster.engine.request<Answer>('GET', `/${ledger}/_search?size=10000`);
  return hits.hits.filter(({ _source }) => _source.skipped).length;
}

export async function isExpiring({ cluster }: Stage): Promise<boolean> {
  const { expiry } = await readControl(cluster, 'sessions');
  return Boolean(expiry?.last?.deleted);
}

export async function messagesIn(queueUrl: string): Promise<number> {
  const { waiting, inFlight, delayed } = await queueDepth(queueUrl);
  return waiting + inFlight + delayed;
}
