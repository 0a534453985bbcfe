import type { Sync } from '../../config/sync.ts';
import { TailraceError } from '../../errors.ts';
import type { Cluster } from '../../store/cluster.ts';
import type { Connector, Trial } from '../connector.ts';
import { gapReporter } from '../relay/gap.ts';
import { interestOf } from '../relay/interest.ts';
import { slotName } from '../relay/slot-name.ts';
import type { Log } from './log.ts';
import { isHeld, type Place, readPlace } from './place.ts';
import { openKeptStream } from './stream.ts';

type Relaying = Pick<
  Connector,
  'openStream' | 'relayHasOther' | 'whyNotRelayed' | 'markLog' | 'hasRelayed' | 'health'
>;

async function placeIn(cluster: Cluster): Promise<Place | undefined> {
  return (await readPlace(cluster, slotName(cluster)))?.content;
}

function hasOther(place: Place | undefined, sync: Sync): boolean {
  return !!place?.progress && place.progress.interest !== interestOf(sync);
}

/** All of a connector that has to do with its relay, for a database without slots. */
export function relayingFrom<Where>(log: Log<Where>): Relaying {
  return {
    openStream: (sync, options) => openKeptStream(log, sync, options),
    async relayHasOther(sync, cluster) {
      const place = await placeIn(cluster);
      return isHeld(place) && hasOther(place, sync);
    },
    async whyNotRelayed(sync, cluster) {
      const place = await placeIn(cluster);
      if (isHeld(place) && hasOther(place, sync)) return 'a relay with this configuration';
      const isExpected = !!place || !!process.env.TAILRACE_SLOT;
      return isExpected && !place?.progress ? `the relay to start its slot ${slotName(cluster)}` : undefined;
    },
    markLog: async (cluster) => ((await placeIn(cluster))?.progress ? String(Date.now()) : undefined),
    hasRelayed: async (mark, cluster) =>
      ((await placeIn(cluster))?.progress?.through ?? Infinity) >= Number(mark),
    async health(cluster) {
      const place = await placeIn(cluster);
      if (!place?.progress) return undefined;
      const lagSeconds = Math.max(0, Math.round((Date.now() - place.progress.through) / 1000));
      const slot = { name: slotName(cluster), active: isHeld(place), lagSeconds };
      const line = `slot ${slot.name}: ${lagSeconds} s behind ${log.name}${slot.active ? '' : ', and no relay is running'}`;
      return { facts: { slot }, line };
    },
  };
}

/** `dev` has a control index of its own, so its place ends with it. */
export function trialStreamOf<Where>(log: Log<Where>): Trial['openStream'] {
  return async (sync, options) => {
    // That the place is new is no news here, but what the log says while it is read is.
    const onGap = gapReporter(sync, options.queueUrl, options.signal);
    const open: Log<Where>['open'] = (config, from) => log.open(config, from, { ...options, onGap });
    const stream = await openKeptStream({ ...log, open }, sync, { ...options, warn() {} });
    if (stream) return stream;
    throw new TailraceError(`The slot ${options.slot} could not be taken.`);
  };
}
