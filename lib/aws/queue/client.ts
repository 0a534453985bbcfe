import type { SQSClient, SQSClientConfig } from '@aws-sdk/client-sqs';
import { ConfigError, messageOf, TailraceError } from '../../errors.ts';

type Sqs = typeof import('./sdk.ts') & { client: SQSClient };

const clients = new Map<string, SQSClient>();

/** The SDK and a kept client for this queue. Loaded on first use: a batch that goes well needs neither. */
export async function sqs(queueUrl: string): Promise<Sqs> {
  const sdk = await import('./sdk.ts');
  const place = placeOf(queueUrl, process.env);
  const key = JSON.stringify(place);
  const client = clients.get(key) ?? sdk.createClient(place);
  clients.set(key, client);
  return { ...sdk, client };
}

/** The SDK's own endpoint variables win. Otherwise the queue's URL says where it is. */
export function placeOf(
  queueUrl: string,
  env: NodeJS.ProcessEnv,
): Pick<SQSClientConfig, 'region' | 'endpoint'> {
  if (!/^https?:\/\/[^/]+\/./.test(queueUrl) || !URL.canParse(queueUrl)) {
    throw new ConfigError(
      `${JSON.stringify(queueUrl)} is not a queue's URL. Give it as https://sqs.REGION.amazonaws.com/ACCOUNT/NAME.`,
    );
  }
  const { hostname, origin } = new URL(queueUrl);
  const awsRegion =
    /(?:^|\.)sqs(?:-fips)?\.([a-z0-9-]+)\.(?:vpce\.)?(?:amazonaws\.com(?:\.cn)?|api\.aws)$/.exec(
      hostname,
    )?.[1];
  return {
    region: awsRegion ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1'),
    endpoint: env.AWS_ENDPOINT_URL_SQS || env.AWS_ENDPOINT_URL || origin,
  };
}

export function queueName(urlOrArn: string): string {
  return urlOrArn.split(/[/:]/).findLast(Boolean) ?? '';
}

export function isFifo(queueUrl: string): boolean {
  return queueName(queueUrl).endsWith('.fifo');
}

export function queueError(queueUrl: string, cause: unknown): TailraceError {
  if (cause instanceof TailraceError) return cause;
  const what = messageOf(cause) || (cause as NodeJS.ErrnoException).code || 'no answer';
  return new TailraceError(
    `The queue ${queueName(queueUrl)} cannot be used: ${what.replace(/\.$/, '')}. Check its URL, the AWS credentials and their permissions.`,
    { cause },
  );
}

/** Whether trying again can help: no answer, throttling or a fault of the service. */
export function isPassing(error: unknown): boolean {
  if (error instanceof TailraceError) return error.cause !== undefined && isPassing(error.cause);
  const { name, $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };
  if (name === 'CredentialsProviderError') return false;
  const status = $metadata?.httpStatusCode;
  return status === undefined || status === 429 || status >= 500 || /Throttl|OverLimit/.test(name);
}
