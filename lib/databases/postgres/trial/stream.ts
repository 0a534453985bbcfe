import type { Client, ClientBase } from 'pg';
import type { Sync } from '../../../config/sync.ts';
import { messageOf, TailraceError } from '../../../errors.ts';
import type { ChangeStream, TrialOptions } from '../../connector.ts';
import { TRIAL_SLOT } from '../../relay/slot-name.ts';
import { databaseError } from '../errors.ts';
import { surveyFamilies } from '../family/survey.ts';
import type { Relayed } from '../replication/encode.ts';
import { changesIn } from '../replication/open.ts';
import { publish, tablesOf } from '../replication/publication.ts';
import { watchForReplacement } from '../replication/replaced.ts';
import { SlotStream } from '../replication/slot-stream.ts';
import { checkSource } from '../replication/source.ts';
import { closeClient, openClient, type Server, serverAt, withClient } from '../server.ts';
import { quote } from '../sql.ts';

const PATIENCE_MS = 3_000;

/** The slot is temporary, so Postgres drops it with its connection. A publication cannot be, and is dropped here. */
export async function openTrialStream(sync: Sync, options: TrialOptions): Promise<ChangeStream<Relayed>> {
  const { slot: name, signal, warn } = options;
  const server = serverAt({});
  const catalog = await openClient(server);
  const clients: Client[] = [catalog];
  const hangUp = (): Promise<unknown> => Promise.all(clients.map(closeClient));
  signal.addEventListener('abort', hangUp);
  const waiting = setTimeout(() => warn("Waiting for the database's open transactions to end."), PATIENCE_MS);
  try {
    const source = await checkSource(catalog);
    await dropAbandoned(catalog);
    await catalog.query('select pg_advisory_lock(hashtext($1))', [name]);
    const requireSameTables = await watchForReplacement(catalog, sync);
    const families = await surveyFamilies(catalog, sync, new Set());
    await publish(catalog, name, await tablesOf(catalog, sync, () => {}, families), options);
    const replication = await openClient(server, { replication: 'database' });
    clients.push(replication);
    signal.throwIfAborted();
    await replication.query(
      `CREATE_REPLICATION_SLOT ${quote(name)} TEMPORARY LOGICAL pgoutput NOEXPORT_SNAPSHOT`,
    );
    const frames = new SlotStream(replication);
    await frames.start(name);
    // A trial ends when its configuration changes.
    const stream = changesIn(
      frames,
      catalog,
      source,
      { ...options, onGap: startAgain },
      {
        sync,
        requireSameTables,
        mayThin: async () => true,
      },
    );
    return { ...stream, close: () => stream.close().finally(() => remove(server, options)) };
  } catch (error) {
    await hangUp();
    await remove(server, options);
    throw databaseError('stream its changes', error);
  } finally {
    clearTimeout(waiting);
    signal.removeEventListener('abort', hangUp);
  }
}

async function startAgain(_: unknown, patterns: readonly string[] = []): Promise<never> {
  throw new TailraceError(
    `The tables of ${patterns.join(', ')} have changed, so their rows must be read anew.`,
  );
}

/** Those of trials that were killed. One that is running holds the lock of its name. */
async function dropAbandoned(client: ClientBase): Promise<void> {
  const { rows } = await client.query<{ name: string }>(
    `with own as materialized (
       select pubname as name from pg_publication
       where pubname ~ $1 and pg_has_role(pubowner, 'usage')
         and not exists (select from pg_replication_slots where slot_name = pubname and not temporary)
     )
     select name from own where pg_try_advisory_xact_lock(hashtext(name))`,
    [TRIAL_SLOT.source],
  );
  for (const { name } of rows) await client.query(`drop publication if exists ${quote(name)}`);
}

async function remove(server: Server, { slot: name, warn }: TrialOptions): Promise<void> {
  const statement = `DROP PUBLICATION IF EXISTS ${quote(name)};`;
  await withClient(server, 'drop the publication', async (client) => {
    // While it waits to create the slot, the server does not notice that the client has gone.
    await client.query(
      'select pg_terminate_backend(active_pid) from pg_replication_slots where slot_name = $1 and temporary',
      [name],
    );
    await client.query(statement);
  }).catch((error: unknown) => warn(`${messageOf(error)} The next run drops it, or run: ${statement}`));
}
