import { asFamilyScan, isFamily } from '../config/family.ts';
import { type KeyScan, keyScanOf, withKeyScan } from '../config/key-scan.ts';
import type { RowSource } from '../config/row-source.ts';
import type { Sync } from '../config/sync.ts';
import type { Tables } from './connector.ts';
import { chosenConnector } from './registry.ts';

/** A transformer without `from` reads the table that its type names, unless `reconcile.except` says that there is none. */
export function withDefaultSources(sync: Sync, tables: Tables): Sync {
  const transformers = sync.transformers.map((one) =>
    one.from || sync.reconcile?.except.includes(one.type) ? one : { ...one, from: tables.table(one.type) },
  );
  return { ...sync, transformers };
}

/** The same, with the tables of `TAILRACE_DATABASE_URL` if that is set. */
export function withDatabase(sync: Sync): Sync {
  return process.env.TAILRACE_DATABASE_URL ? withDefaultSources(sync, chosenTables()) : sync;
}

/** The tables of `TAILRACE_DATABASE_URL`. It is looked at only when one is read, since every `from` may be the user's. */
function chosenTables(): Tables {
  let opened: Promise<Tables> | undefined;
  function tables(): Promise<Tables> {
    opened ??= chosenConnector().then(
      (connector) => connector.tables(),
      (error: unknown) => {
        // A secret that could not be read now may be there at the next invocation.
        opened = undefined;
        throw error;
      },
    );
    return opened;
  }
  const open = async (name: string): Promise<RowSource> => (await tables()).table(name);
  const close = async (): Promise<void> => (await opened)?.close();
  return {
    table(name) {
      const scan = withKeyScan(
        async (...request) => (await open(name)).scan(...request),
        async (...request) => (keyScanOf(await open(name)) as KeyScan)(...request),
      );
      const source: RowSource = {
        read: async (...request) => (await open(name)).read(...request),
        scan,
        close,
      };
      // Which tables a pattern takes, and what a log hides, are worth a look even where nothing else is read.
      const inspect: RowSource['inspect'] = async (usage) => {
        const isWorthIt = isFamily(name) || (await tables().catch(() => undefined))?.hidesChanges;
        return (isWorthIt && (await (await open(name)).inspect?.(usage))) || [];
      };
      return { ...source, inspect, ...(isFamily(name) && { scan: asFamilyScan(scan) }) };
    },
    close,
  };
}
