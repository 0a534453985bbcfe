import type { ClientBase } from 'pg';
import type { Sync } from '../../../config/sync.ts';
import { interestOf } from '../../relay/interest.ts';
import { runsWithOther } from './recorded-interest.ts';

// How far the relay is, as others see it. Any role may ask.

/** Absent without a slot. `confirmed` is null while the slot is being created, and once it is lost. */
async function placeOf(
  client: ClientBase,
  slot: string,
): Promise<{ head: string; confirmed: string | null } | undefined> {
  const { rows } = await client.query<{ head: string; confirmed: string | null }>(
    `select (case when pg_is_in_recovery() then pg_last_wal_replay_lsn() else pg_current_wal_flush_lsn() end - '0/0')::text as head,
       case when wal_status is distinct from 'lost' then (confirmed_flush_lsn - '0/0')::text end as confirmed
     from pg_replication_slots where slot_name = $1 and database = current_database()`,
    [slot],
  );
  return rows[0];
}

/** `isExpected` if a relay is known to be meant for this slot. A replica does not show the primary's slots. */
export async function whyNotRelayed(
  client: ClientBase,
  sync: Sync,
  slot: string,
  isExpected: boolean,
): Promise<string | undefined> {
  const place = await placeOf(client, slot);
  if (place?.confirmed)
    return (await runsWithOther(client, slot, interestOf(sync)))
      ? 'a relay with this configuration'
      : undefined;
  const { rows } = await client.query<{ isReplica: boolean }>('select pg_is_in_recovery() as "isReplica"');
  return place || (isExpected && !rows[0]?.isReplica) ? `the relay to create its slot ${slot}` : undefined;
}

export async function markLog(client: ClientBase, slot: string): Promise<string | undefined> {
  return (await placeOf(client, slot))?.head;
}

/** Without a slot, nothing is on its way. */
export async function hasRelayed(client: ClientBase, slot: string, mark: string): Promise<boolean> {
  const { confirmed } = (await placeOf(client, slot)) ?? {};
  return !confirmed || BigInt(confirmed) >= BigInt(mark);
}
