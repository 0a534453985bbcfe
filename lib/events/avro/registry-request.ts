import { TailraceError } from '../../errors.ts';
import { LIMITS } from '../../json/limits.ts';
import type { RegistryAddress } from './registry-url.ts';

export interface Answer {
  origin: string;
  status: number;
  /** Empty if it is too large. */
  text: string;
}

export const TIME_RAN_OUT = 'time ran out. Check that it is running, and the route to it';

/** By error code. */
const EXPLANATIONS: [RegExp, string][] = [
  [/^ECONNREFUSED$/, 'the connection was refused. Check that it is running, and its port'],
  [/^(ENOTFOUND|EAI_AGAIN)$/, 'its name cannot be resolved. Check the host name'],
  [/TIMEOUT|TIMEDOUT|UNREACH/, 'it cannot be reached. Check the VPC, its routes and security groups'],
  [
    /SELF_SIGNED|^UNABLE_TO_(GET|VERIFY)|CERT_/,
    'its certificate is not accepted. Check its name and dates, and give a private authority in NODE_EXTRA_CA_CERTS',
  ],
];

export async function request(
  { origin, base, authorization }: RegistryAddress,
  path: string,
  signal: AbortSignal,
): Promise<Answer> {
  const headers = {
    accept: 'application/vnd.schemaregistry.v1+json, application/json',
    // A connection that was kept while Lambda froze the function would fail the next request.
    connection: 'close',
    ...(authorization && { authorization }),
  };
  try {
    const response = await fetch(base + path, { headers, redirect: 'manual', signal });
    return { origin, status: response.status, text: await textOf(response) };
  } catch (error) {
    const explanation = signal.aborted ? TIME_RAN_OUT : explain(error);
    throw new TailraceError(`No answer from the schema registry at ${origin}: ${explanation}.`);
  }
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > LIMITS.bytes) return '';
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function explain(error: unknown): string {
  const code = (error as { cause?: NodeJS.ErrnoException }).cause?.code ?? '';
  return (
    EXPLANATIONS.find(([codes]) => codes.test(code))?.[1] ??
    `the connection failed${code && ` (${code})`}. If that goes on, check its port, and whether it expects http or https`
  );
}

/** Reading a secret takes no signal, and with the SDK's own retries can outlast the invocation. */
export function untilAborted(reading: Promise<string>, signal: AbortSignal): Promise<string> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void =>
      reject(
        new TailraceError(
          'Time ran out while TAILRACE_SCHEMA_REGISTRY_URL was read. Check the route to the store of its secret.',
        ),
      );
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort);
    reading.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
  });
}
