import { expect } from 'vitest';
import { connect } from '../../../lib/engine/connect.ts';
import { applyIndices } from '../../../lib/maintenance/apply/apply.ts';
import { runSchedule } from '../../../lib/maintenance/schedule.ts';
import { syncMessages } from '../../../lib/sync/messages.ts';
import { removePrefix } from '../../../lib/tooling/local/clean.ts';
import { denialsIn } from './denials.ts';
import { ROLE_PREFIX, type User } from './role.ts';
import type { SecuredEngine } from './secured-engine.ts';

/** A step that is refused in the background may be started again for ever. */
const STEP_TIMEOUT_MS = 60_000;

/** Tailrace acts as the user. The administrator only sets the scene and looks at the result. */
export function openStage({ admin, log }: SecuredEngine, user: User, prefix = ROLE_PREFIX) {
  const engine = connect(user.connection);
  const loggedBefore = log().length;
  const cluster = { engine, prefix };

  async function hits(alias = `${prefix}things`) {
    await admin.request('POST', `/${alias}/_refresh`);
    return (await admin.request('POST', `/${alias}/_search`, { body: { size: 100 } })).hits.hits;
  }

  return {
    admin,
    prefix,
    connection: user.connection,
    engine,
    cluster,
    denied: () => denialsIn(log().slice(loggedBefore)),
    hits,
    context: (sync) => ({ cluster, sync, index: sync.indices[0] }),
    apply: async (sync, options?) => (await applyIndices(cluster, sync, options))[0].action,

    async deliver(sync, events: object[]) {
      const messages = events.map((event, at) => ({ id: `m${at}`, body: JSON.stringify(event) }));
      const outcomes = await syncMessages({ sync, cluster }, messages);
      expect(outcomes).toMatchObject(events.map(() => ({ status: 'applied' })));
    },

    /** Runs a lifecycle step to its end, and returns what it said. */
    async finish(sync, step) {
      const options = { wait: true, signal: AbortSignal.timeout(STEP_TIMEOUT_MS) };
      const [{ state, message }] = await runSchedule(cluster, sync, sync.indices, step, options);
      expect(state, message).toBe('done');
      return message;
    },

    documents: async (alias?: string) =>
      Object.fromEntries((await hits(alias)).map(({ _id, _source }) => [_id, _source])),

    /** The numbers of the indices that exist. */
    numbers: async () =>
      Object.keys(await admin.request('GET', `/${prefix}things-0*`))
        .map((name) => Number(name.slice(-6)))
        .sort(),

    async close() {
      await engine.close();
      for (const start of prefix ? [prefix] : ['things', 'control'])
        await removePrefix({ engine: admin, prefix: start });
    },
  };
}

export type Stage = ReturnType<typeof openStage>;
