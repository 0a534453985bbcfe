import type { Client } from 'pg';
import type { Sync } from '../../../config/sync.ts';
import { endsWithin } from '../../../timeouts.ts';
import type { ChangeStream, StreamOptions } from '../../connector.ts';
import { shrinkRow } from '../../relay/encode.ts';
import { interestOf } from '../../relay/interest.ts';
import { thin } from '../../relay/thin.ts';
import { databaseError, sqlState } from '../errors.ts';
import { FamilyKeeper, type KeeperOptions } from '../family/keeper.ts';
import { closeClient, openClient, type Server, type ServerOptions, serverAt } from '../server.ts';
import { messageOf, type Relayed } from './encode.ts';
import { prepare } from './prepare.ts';
import { watchInterest } from './recorded-interest.ts';
import { watchForReplacement } from './replaced.ts';
import { findSlot } from './slot.ts';
import { SlotStream } from './slot-stream.ts';
import type { Source } from './source.ts';
import { Translator } from './translate.ts';

/** What is not stored by then is only sent again. */
const SAVE_MS = 1_000;

/** Creates the publication and the slot if they are missing, and starts to read the slot unless it is in use. */
export async function openStream(
  sync: Sync,
  options: StreamOptions & ServerOptions,
): Promise<ChangeStream<Relayed> | undefined> {
  const { slot: name, signal } = options;
  const server = serverAt(options);
  const catalog = await openClient(server);
  // Creating a slot waits for other transactions, however long they take.
  const hangUp = (): void => void closeClient(catalog);
  signal.addEventListener('abort', hangUp);
  let frames: SlotStream | undefined;
  try {
    const slot = await findSlot(catalog, name);
    if (slot) options.onSlot?.(slot);
    const requireSameTables = await watchForReplacement(catalog, sync);
    // Also when the slot is in use: the relay that has it does not know of tables that a deploy has added.
    const source = await prepare(catalog, sync, name, slot, options);
    // An attempt to take it would cost a connection, and put an error in the server's log.
    const isTaken = async (): Promise<boolean> => !!(await findSlot(catalog, name))?.active;
    if (slot?.active && (await options.staysTaken(isTaken))) return undefined;
    signal.removeEventListener('abort', hangUp);
    frames = await takeSlot(server, name);
    const mayThin = watchInterest(catalog, name, interestOf(sync));
    return frames && changesIn(frames, catalog, source, options, { sync, requireSameTables, mayThin });
  } catch (error) {
    if (signal.aborted) return undefined;
    throw databaseError(`stream the slot ${name}`, error);
  } finally {
    signal.removeEventListener('abort', hangUp);
    if (!frames) await closeClient(catalog);
  }
}

/** Undefined if another relay has taken the slot since the look. */
async function takeSlot(server: Server, slot: string): Promise<SlotStream | undefined> {
  const stream = new SlotStream(await openClient(server, { replication: 'database' }));
  try {
    await stream.start(slot);
    return stream;
  } catch (error) {
    await stream.close();
    if (sqlState(error) === '55006') return undefined;
    throw error;
  }
}

interface Configured {
  sync: Sync;
  requireSameTables(): Promise<void>;
  /** Whether the workers have this configuration too, so that what it has no use for may be left out. */
  mayThin(): Promise<boolean>;
}

export function changesIn(
  frames: SlotStream,
  catalog: Client,
  source: Source,
  options: KeeperOptions,
  { sync, requireSameTables, mayThin }: Configured,
): ChangeStream<Relayed> {
  const translator = new Translator(catalog);
  const families = new FamilyKeeper(catalog, sync, options);
  let firstTransaction: Relayed['transaction'] | undefined;
  return {
    async read(signal) {
      try {
        await requireSameTables();
        const earlier = await families.read();
        if (earlier) return earlier;
        const read = await frames.read(signal);
        await families.noticeNames(read);
        const all = await translator.translate(read);
        const { reached } = translator;
        firstTransaction ??= all[0]?.transaction;
        const hasUpdates = all.some(({ operation }) => operation[0] === 'update');
        const changes = hasUpdates && (await mayThin()) ? thin(sync, [source.database], all) : all;
        return { changes, spared: all.length - changes.length, confirm: () => frames.confirm(reached) };
      } catch (error) {
        throw databaseError(`stream the slot ${options.slot}`, error);
      }
    },
    messageOf: (changes) => messageOf(source.database, changes),
    shrink: shrinkRow,
    isCaughtUp: () => translator.reached >= source.head && !families.isBehind,
    isInFirstTransaction: () => !!translator.open && translator.open === firstTransaction,
    async close() {
      await endsWithin(
        SAVE_MS,
        families.save().catch(() => {}),
      );
      await Promise.all([frames.close(), closeClient(catalog)]);
    },
  };
}
