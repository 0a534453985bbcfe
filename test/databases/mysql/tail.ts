import { defineIndex, defineSync, field, transformer } from 'tailrace';
import * as z from 'zod';
import { locate } from '../../../lib/databases/mysql/binlog/locate.ts';
import { openBinlog } from '../../../lib/databases/mysql/binlog/stream.ts';
import { pack } from '../../../lib/databases/relay/pack.ts';
import { decodeMessage } from '../../../lib/events/formats/decode.ts';

export function syncOf(...tables: string[]) {
  return defineSync({
    transformers: tables.map((table, at) =>
      transformer(table, {
        index: defineIndex(`index${at}`, { fields: { title: field.keyword() } }),
        key: 'id',
        row: z.object({ title: z.string() }),
        document: (row) => row,
      }),
    ),
  });
}

/** Follows the log as a relay does, from now on, but with no queue and no engine. */
export async function tail(url: string, ...tables: string[]) {
  const sync = syncOf(...tables);
  const { signal } = new AbortController();
  const [gaps, warnings] = [[], []];
  const options = {
    url,
    signal,
    slot: 'test',
    warn: (line) => warnings.push(line),
    onGap: async (_, types) => gaps.push(...types),
  };
  const log = {
    where: undefined,
    locate: (where = log.where) => locate(sync, where, options),
    async open() {
      const confirm = (where) => Object.assign(log, { where });
      return openBinlog(sync, { where: log.where, era: 7, confirm }, options);
    },
    /** All that has been logged since the last call. */
    async next(stream?) {
      const reading = stream ?? (await log.open());
      const events = [];
      try {
        while (!reading.isCaughtUp()) {
          const batch = await reading.read(signal);
          for (const { body, smaller } of pack(reading, batch.changes))
            events.push(...decodeMessage({ body: smaller?.body ?? body }, []).events);
          batch.confirm();
        }
      } finally {
        await reading.close();
      }
      return {
        events,
        rows: events.map(({ row }) => row),
        gaps: gaps.splice(0),
        warnings: warnings.splice(0).join('\n'),
      };
    },
  };
  log.where = (await log.locate()).where;
  return log;
}
