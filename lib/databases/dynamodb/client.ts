import { setTimeout as sleep } from 'node:timers/promises';
import type { AttributeValue, DynamoDB } from '@aws-sdk/client-dynamodb';
import { messageOf, TailraceError } from '../../errors.ts';
import { withoutDriver } from '../driver.ts';
import { keepItemsRaw } from './raw-items.ts';

/** In the items of an answer, `B` and `BS` hold base64: see `keepItemsRaw`. */
export type Item = Record<string, AttributeValue>;

export interface Client {
  /** Waits out throttling. `doing` is for an error: "read orders". */
  send<Answer>(
    doing: string,
    signal: AbortSignal | undefined,
    request: (dynamodb: DynamoDB, options: { abortSignal?: AbortSignal }) => Promise<Answer>,
  ): Promise<Answer>;
  close(): Promise<void>;
}

/** Together at most about 30 seconds, within a worker's minute. */
export const MOST_WAITS = 12;
const FIRST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 5000;

export const THROTTLED_REMEDY = "Raise the table's read capacity, or lower `rate`.";
const THROTTLED = /^(ProvisionedThroughputExceeded|Throttling|RequestLimitExceeded)/;
const REMEDIES: Record<string, string> = {
  ResourceNotFoundException:
    "Check the table's name, and that AWS_REGION and the credentials are its account's.",
  AccessDeniedException:
    "Allow dynamodb:DescribeTable, BatchGetItem and Scan on the table. In a stack, name the table's stream in `streams`.",
};

/** With jitter, so that workers which were throttled together do not return together. */
export function backOff(waits: number, signal?: AbortSignal): Promise<void> {
  const longest = Math.min(FIRST_WAIT_MS * 2 ** waits, LONGEST_WAIT_MS);
  return sleep(longest * (0.5 + Math.random() / 2), undefined, { signal });
}

/** The name that AWS gave the failure behind an error of `send`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof TailraceError ? (error.cause as Error | undefined)?.name : undefined;
}

function explained(doing: string, cause: Error): TailraceError {
  const what = (messageOf(cause) || cause.name).replace(/\.$/, '');
  const remedy = THROTTLED.test(cause.name)
    ? THROTTLED_REMEDY
    : (REMEDIES[cause.name] ?? 'Check AWS_REGION, the AWS credentials and the route to DynamoDB.');
  return new TailraceError(`DynamoDB could not ${doing}: ${what}. ${remedy}`, { cause });
}

/** The region, the credentials and the endpoint are the SDK's own settings. It is loaded at the first request. */
export function createClient(): Client {
  let kept: DynamoDB | undefined;
  async function connected(): Promise<DynamoDB> {
    const sdk = await import('@aws-sdk/client-dynamodb').catch(
      withoutDriver('@aws-sdk/client-dynamodb', 'DynamoDB'),
    );
    if (kept) return kept;
    kept = new sdk.DynamoDB({
      maxAttempts: 3,
      requestHandler: { connectionTimeout: 5_000, socketTimeout: 30_000 },
    });
    keepItemsRaw(kept);
    return kept;
  }
  return {
    async send(doing, signal, request) {
      const dynamodb = await connected();
      for (let waits = 0; ; waits++) {
        try {
          return await request(dynamodb, { abortSignal: signal });
        } catch (error) {
          signal?.throwIfAborted();
          if (!THROTTLED.test((error as Error).name) || waits === MOST_WAITS)
            throw explained(doing, error as Error);
        }
        await backOff(waits, signal);
      }
    },
    async close() {
      kept?.destroy();
      kept = undefined;
    },
  };
}
