import { onTestFinished } from 'vitest';
import { backfill } from '../../lib/maintenance/backfill/backfill.ts';
import { readable } from '../../lib/maintenance/rows/readable.ts';
import { indexStatus } from '../../lib/maintenance/status.ts';
import { verify } from '../../lib/maintenance/verify/verify.ts';
import type { Harness } from './harness.ts';
import { step } from './things.ts';

/** With these, whatever is retired is deleted by the next run of a schedule. */
export const HASTY = { longestInvocation: '0s', rollbackWindow: '0s' };

/** What a person does to a cluster by hand. Names are given without the test's prefix. */
export function operate({ engine, prefix }: Harness, cleanUp = onTestFinished) {
  const full = (name: string) => name.replace(/^(tailrace-)?/, `$1${prefix}`);
  const send = (method, name: string, rest = '', body?: object, query?: object) =>
    engine.request(method, `/${full(name)}${rest}`, { body, query });
  const repository = `/_snapshot/${prefix}backups`;
  const wait = { wait_for_completion: true };
  const removeLater = (path: string) =>
    cleanUp(async () => void (await engine.request('DELETE', path).catch(() => {})));
  let snapshots = 0;

  return {
    full,
    send,
    remove: (name: string) => send('DELETE', name),
    exists: (name: string) => send('HEAD', name).catch(() => false),
    /** The indices behind an alias. Asked of all indices, it would fail on another test's block. */
    behind: async (alias: string) =>
      Object.keys(await engine.request('GET', `/${full(alias)}/_alias`))
        .map((name) => name.replace(prefix, ''))
        .sort(),
    settings: async (name: string) =>
      Object.values(await send('GET', name, '/_settings', undefined, { flat_settings: true }))[0].settings,

    /** `how` is `_clone` or `_split`. */
    async copy(name: string, as: string, body: object = {}, how = '_clone') {
      await send('PUT', name, '/_block/write');
      try {
        await send('POST', name, `/${how}/${full(as)}`, body, { wait_for_active_shards: 1 });
        await engine.request('GET', `/_cluster/health/${full(as)}`, {
          query: { wait_for_no_initializing_shards: true },
        });
      } finally {
        await send('PUT', name, '/_settings', { 'index.blocks.write': null });
      }
    },

    async openRepository() {
      await engine.request('PUT', repository, {
        body: { type: 'fs', settings: { location: `${prefix}backups` } },
      });
      removeLater(repository);
    },

    /** Of all of the test's indices. */
    async snapshot() {
      if (snapshots === 0) await this.openRepository();
      const body = { indices: `${prefix}*,tailrace-${prefix}*`, include_global_state: false };
      const { snapshot } = await engine.request('PUT', `${repository}/s${++snapshots}`, {
        body,
        query: wait,
      });
      return {
        name: snapshot.snapshot,
        indices: snapshot.indices.map((name) => name.replace(prefix, '')).sort(),
      };
    },

    /** Under another name with `as`. Otherwise in place of what has the name, which is first deleted, or closed. */
    async restore(snapshot, names: string[], { as = '', aliases = true, close = false } = {}) {
      for (const name of as ? [] : names) {
        if (await this.exists(name)) await (close ? send('POST', name, '/_close') : this.remove(name));
      }
      const renamed = as && { rename_pattern: '.+', rename_replacement: full(as) };
      const body = { indices: names.map(full).join(), include_aliases: aliases, ...renamed };
      await engine.request('POST', `${repository}/${snapshot.name}/_restore`, { body, query: wait });
    },

    async template(patterns: string[], template: object) {
      const path = `/_index_template/${prefix}template`;
      await engine.request('PUT', path, { body: { index_patterns: patterns.map(full), template } });
      removeLater(path);
      return () => engine.request('DELETE', path);
    },

    async pipeline(name: string, processors: object[]) {
      await engine.request('PUT', `/_ingest/pipeline/${full(name)}`, { body: { processors } });
      removeLater(`/_ingest/pipeline/${full(name)}`);
      return full(name);
    },
  };
}

/** Skips the test, visibly, on an engine that cannot do what it needs. */
export async function requires({ engine }: Harness, { skip }, what: 'snapshots' | 'processors') {
  const { nodes } = await engine.request('GET', '/_nodes/settings,ingest');
  if (what === 'snapshots')
    skip(!Object.values(nodes)[0].settings.path?.repo, 'this engine has no path.repo');
  else skip(!JSON.stringify(nodes).includes('"script"'), 'this engine has no ingest processors');
}

/** A table in memory, as a row source. Its key is `id`. */
export function memoryTable(rows: { id: string }[] = []) {
  const table = new Map(rows.map((row) => [row.id, row]));
  const from = {
    read: async (_, keys) => keys.flatMap(([id]) => table.get(id) ?? []),
    scan: async (_, { after, limit }) =>
      [...table.keys()]
        .sort()
        .filter((id) => !after || id > after[0])
        .slice(0, limit)
        .map((id) => table.get(id)),
  };
  return Object.assign(table, { from });
}

const named = (sync, name = sync.indices[0].name) => sync.indices.find((one) => one.name === name);

/** The commands, as library calls. */
export const commands = {
  backfill: ({ cluster }, sync, options = {}, signal?: AbortSignal) =>
    backfill(
      { sync, cluster, signal },
      readable(sync, [], () => {}),
      options,
    ),
  verify({ cluster }, sync, { index: name, ...options } = {}) {
    const index = named(sync, name);
    const transformers = sync.transformers.filter((one) => one.index === index);
    return verify({ sync, cluster }, index, transformers, { settleMs: 1, ...options });
  },
  status: ({ cluster }, sync, name?: string) => indexStatus({ cluster, sync, index: named(sync, name) }),
  async recover(test, sync, index?: string) {
    const { recover } = await import('../../lib/maintenance/recovery/recover.ts');
    return step(test, sync, recover, { index });
  },
};
