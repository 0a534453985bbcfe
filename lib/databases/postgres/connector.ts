import type { ClientBase } from 'pg';
import { byteSize } from '../../words.ts';
import type { Connector } from '../connector.ts';
import { interestOf } from '../relay/interest.ts';
import { slotName } from '../relay/slot-name.ts';
import { postgres } from './database.ts';
import { createReader } from './read/reader.ts';
import { openStream } from './replication/open.ts';
import { hasRelayed, markLog, whyNotRelayed } from './replication/progress.ts';
import { runsWithOther } from './replication/recorded-interest.ts';
import { slotStatus } from './replication/slot.ts';
import { describeTables } from './schema/describe.ts';
import { serverAt, withClient } from './server.ts';
import { estimateRows, lacks } from './trial/checks.ts';
import { openTrialStream } from './trial/stream.ts';

function atRelay<T>(look: (client: ClientBase, slot: string) => Promise<T>): Promise<T> {
  return withClient(serverAt({}), 'look at the relay', (client) => look(client, slotName({})));
}

export const connector: Connector = {
  name: 'postgres',
  tables: () => postgres(),
  describeTables() {
    const reader = createReader(serverAt({}), 1);
    return describeTables(reader).finally(reader.close);
  },
  openStream,
  relayHasOther: (sync) => atRelay((client, slot) => runsWithOther(client, slot, interestOf(sync))),
  whyNotRelayed: (sync) =>
    atRelay((client, slot) => whyNotRelayed(client, sync, slot, !!process.env.TAILRACE_SLOT)),
  markLog: () => atRelay(markLog),
  hasRelayed: (mark) => atRelay((client, slot) => hasRelayed(client, slot, mark)),
  trial: { lacks, openStream: openTrialStream, estimateRows },
  async health() {
    const slot = await slotStatus();
    if (!slot) return undefined;
    const state = slot.lost
      ? 'LOST; run `tailrace relay` for the remedy'
      : `${byteSize(slot.lagBytes)} behind, ${byteSize(slot.retainedBytes)} of log kept`;
    return { facts: { slot }, line: `slot ${slot.name}: ${state}` };
  },
};
