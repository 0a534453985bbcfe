import { chosenConnector } from '../databases/registry.ts';
import { pause } from '../timeouts.ts';
import type { Invocation } from './command.ts';

/** The schedule starts a relay every minute. */
const PATIENCE_MS = 75_000;
/** A running relay takes a few seconds to notice the new one. */
const PAUSE_MS = 5_000;

/** Rows that are loaded while a relay still drops their updates, as of no use to an older configuration, would go stale. */
export async function awaitRelay({ sync, cluster, output, signal }: Invocation): Promise<void> {
  if (!process.env.TAILRACE_DATABASE_URL) return;
  const config = await sync();
  // If the database cannot be asked, reading its rows will say why.
  const isOutdated = (): Promise<boolean> =>
    chosenConnector()
      .then((connector) => connector.relayHasOther(config, cluster()))
      .catch(() => false);
  if (!(await isOutdated())) return;
  output.note(
    'The running relay has another configuration. Waiting for one with this configuration to start.',
  );
  for (let waited = 0; waited < PATIENCE_MS && !signal.aborted; waited += PAUSE_MS) {
    const hasStarted = !(await isOutdated());
    await pause(PAUSE_MS, signal);
    if (hasStarted) return;
  }
  output.note(
    'The relay may still drop updates that this configuration needs. Deploy it, or restart `tailrace relay`, and then run this again.',
  );
}
