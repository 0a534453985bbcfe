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
  async function open(name: string): Promise<RowSource> {
    opened ??= chosenConnector().then(
      (connector) => connector.tables(),
      (error: unknown) => {
        // A secret that could not be read now may be there at the next invocation.
        opened = undefined;
        throw error;
      },
    );
    return (await opened).table(name);
  }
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
      if (!isFamily(name)) return source;
      // Which tables a pattern takes is worth a look even where nothing else is read.
      const inspect: RowSource['inspect'] = async (usage) =>
        (await (await open(name)).inspect?.(usage)) ?? [];
      return { ...source, scan: asFamilyScan(scan), inspect };
    },
    close,
  };
}
