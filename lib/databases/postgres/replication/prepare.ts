import type { ClientBase } from 'pg';
import type { Sync } from '../../../config/sync.ts';
import { ConfigError, messageOf, TailraceError } from '../../../errors.ts';
import type { StreamOptions } from '../../connector.ts';
import { interestOf } from '../../relay/interest.ts';
import { sqlState } from '../errors.ts';
import { type Survey, surveyFamilies } from '../family/survey.ts';
import { TIMEOUT_MS, timed } from '../server.ts';
import { findTable, type Table } from '../tables.ts';
import { needsOf } from './needs.ts';
import { findPublication, publish, tablesOf } from './publication.ts';
import { recordInterest } from './recorded-interest.ts';
import type { SlotStatus } from './slot.ts';
import { checkSource, type Source } from './source.ts';

/** Checks the server, and creates the publication and then the slot if they are missing. */
export async function prepare(
  client: ClientBase,
  sync: Sync,
  name: string,
  slot: SlotStatus | undefined,
  options: StreamOptions,
): Promise<Source> {
  const { warn } = options;
  const source = await checkSource(client);
  const publication = await findPublication(client, name);
  const published = publication !== undefined;
  if (slot && !slot.ours) {
    throw new ConfigError(
      `The slot ${name} belongs to another database or another tool. Set TAILRACE_SLOT to another name.`,
    );
  }
  if (slot?.lost && !(sync.reconcile && published))
    throw lostSlot(name, 'Postgres removed log that it had not sent');
  if (slot && !published) throw lostSlot(name, 'its publication is gone');

  const record = (): Promise<boolean> => recordInterest(client, name, interestOf(sync), options.queueUrl);
  // Also beforehand: the workers of a deploy are running even if its tables cannot be published.
  const isRedeployed = published && (await record());
  const isNew = !slot || slot.lost;
  const families = await surveyFamilies(client, sync, new Set(publication?.tables));
  // A table that was made later is for the running relay to take in, which also sends its rows.
  if (!isNew && !isRedeployed) families.newcomers = [];
  const beforeCommit = async (tables: readonly Table[]): Promise<void> => {
    if (!isNew) await options.onGap?.('started', await namesOf(client, sync, families, tables));
  };
  const added = await publish(client, name, await tablesOf(client, sync, warn, families, published), {
    ...options,
    beforeCommit,
  });
  await record();
  const rest = (command: string): string => (sync.reconcile ? 'reconcile reads the rows' : `run ${command}`);
  if (isNew) {
    const reportGap = async (): Promise<void> => options.onGap?.(published ? 'lost' : 'started');
    await reportGap();
    // `publish` has shown that it feeds this queue, and it can never send anything again.
    if (slot)
      await client.query(
        "select pg_drop_replication_slot(slot_name) from pg_replication_slots where slot_name = $1 and wal_status = 'lost'",
        [name],
      );
    await createSlot(client, name);
    // Work that the first report has started may have read rows before the slot began.
    await reportGap();
    if (published) options.onSlotRecreated?.();
    const unsure = published
      ? ', or `tailrace verify --repair` if this slot existed before and was lost'
      : '';
    warn(`Created the slot ${name}. It holds no earlier change: ${rest(`\`tailrace backfill\`${unsure}`)}.`);
  } else if (added.length > 0) {
    const commands = '`tailrace backfill`, or `tailrace verify --repair` if it replaced another table';
    warn(`Now publishing ${added.map(({ sql }) => sql).join(', ')}. For earlier rows, ${rest(commands)}.`);
  }
  return source;
}

/** As the configuration spells them. */
async function namesOf(
  client: ClientBase,
  sync: Sync,
  { newcomers }: Survey,
  tables: readonly Table[],
): Promise<string[]> {
  const names = newcomers.flatMap(({ described, patterns }) => (tables.includes(described) ? patterns : []));
  for (const { name } of needsOf(sync)) {
    const oid = await findTable(client, name);
    if (tables.some((table) => table.oid === oid)) names.push(name);
  }
  return names;
}

function lostSlot(name: string, why: string): TailraceError {
  return new TailraceError(
    `The slot ${name} is lost: ${why}. Run SELECT pg_drop_replication_slot('${name}'), let the relay create a new one, and then run \`tailrace verify --repair\`.`,
  );
}

/** Returns only once the transactions that are open now have ended. */
async function createSlot(client: ClientBase, name: string): Promise<void> {
  await client
    .query(timed(TIMEOUT_MS.long, "select pg_create_logical_replication_slot($1, 'pgoutput')", [name]))
    .catch((error: unknown) => {
      const createdByAnother = sqlState(error) === '42710';
      if (createdByAnother) return;
      if (sqlState(error) !== '53400') throw error;
      throw new ConfigError(
        `The slot ${name} cannot be created: ${messageOf(error)}. Drop an unused one, or raise max_replication_slots.`,
      );
    });
}
