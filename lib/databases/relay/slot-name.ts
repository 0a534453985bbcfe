import { randomBytes } from 'node:crypto';
import { placeOf } from '../../aws/queue/client.ts';
import { ConfigError } from '../../errors.ts';
import { prefixFrom } from '../../store/cluster.ts';

export interface SlotNaming {
  /** Names the relay's place in the log. Defaults to `TAILRACE_SLOT`, then to `tailrace` and the prefix. */
  slot?: string;
  prefix?: string;
}

export function slotName({ slot = process.env.TAILRACE_SLOT, prefix }: SlotNaming): string {
  const name = slot || `tailrace_${prefixFrom(prefix)}`.replace(/[.-]/g, '_').replace(/_$/, '');
  if (/^[a-z0-9_]{1,63}$/.test(name)) return name;
  throw new ConfigError(
    `${JSON.stringify(name)} cannot name a replication slot. Set TAILRACE_SLOT to at most 63 lowercase letters, digits and "_".`,
  );
}

/** Which queue a slot feeds: the region, account and name, which are the same through any endpoint. It is stored. */
export function queueIdentity(queueUrl: string): string {
  return placeOf(queueUrl, {}).region + new URL(queueUrl).pathname.replace(/\/$/, '');
}

/** The names that `tailrace dev` makes up. What has one may be removed once no run is using it. */
export const TRIAL_SLOT = /^tailrace_trial_[0-9a-f]{12}$/;

export function trialSlotName(): string {
  return `tailrace_trial_${randomBytes(6).toString('hex')}`;
}
