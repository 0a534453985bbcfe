import type { Command } from './command.ts';

/** Each is imported only when it runs, so that no command pays for what another needs. */
export const COMMANDS: ReadonlyMap<string, () => Promise<{ command: Command }>> = new Map(
  Object.entries({
    init: () => import('./commands/init.ts'),
    pull: () => import('./commands/pull.ts'),
    dev: () => import('./commands/dev.ts'),
    plan: () => import('./commands/plan.ts'),
    apply: () => import('./commands/apply.ts'),
    feed: () => import('./commands/feed.ts'),
    explain: () => import('./commands/explain.ts'),
    work: () => import('./commands/work.ts'),
    rollover: () => import('./commands/rollover.ts'),
    expire: () => import('./commands/expire.ts'),
    rebuild: () => import('./commands/rebuild.ts'),
    rollback: () => import('./commands/rollback.ts'),
    recover: () => import('./commands/recover.ts'),
    status: () => import('./commands/status.ts'),
    search: () => import('./commands/search.ts'),
    relay: () => import('./commands/relay.ts'),
    backfill: () => import('./commands/backfill.ts'),
    verify: () => import('./commands/verify.ts'),
    reconcile: () => import('./commands/reconcile.ts'),
    'dlq list': () => import('./commands/dlq-list.ts'),
    'dlq redrive': () => import('./commands/dlq-redrive.ts'),
    'dlq purge': () => import('./commands/dlq-purge.ts'),
    'mapping import': () => import('./commands/mapping-import.ts'),
  }),
);
