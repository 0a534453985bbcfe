import { secret } from '../../aws/secrets/secret.ts';
import { TailraceError } from '../../errors.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import { type Answer, request, TIME_RAN_OUT, untilAborted } from './registry-request.ts';
import { registryAddress } from './registry-url.ts';

export interface Registered {
  /** `AVRO`, `JSON` or `PROTOBUF`. */
  type: unknown;
  schema: string;
  references: Reference[];
}

interface Reference {
  subject: string;
  version: number;
}

export interface Registry {
  /** Undefined only if the registry itself says that there is no such schema. Whatever it throws is worth a retry. */
  get(path: string, signal: AbortSignal): Promise<Registered | undefined>;
}

/** No such subject, version or schema. A wrong path or a proxy answers 404 too, but without these. */
const NOT_FOUND: readonly unknown[] = [40401, 40402, 40403];

const CHECK_URL =
  "Check that TAILRACE_SCHEMA_REGISTRY_URL is the registry's Confluent-compatible API. Apicurio has it at /apis/ccompat/v7.";

/** `setting` is a URL, or a reference to a secret that holds one. */
export function openRegistry(setting: string): Registry {
  const url = secret('TAILRACE_SCHEMA_REGISTRY_URL', setting);

  async function ask(path: string, signal: AbortSignal): Promise<Answer> {
    const used = await untilAborted(url.read(), signal);
    const answer = await request(registryAddress(used), path, signal);
    if (answer.status !== 401) return answer;
    // The secret may have been rotated.
    url.forget();
    const current = await untilAborted(url.read(), signal);
    return current === used ? answer : request(registryAddress(current), path, signal);
  }

  return {
    async get(path, signal) {
      // Otherwise each id that is still waiting would have the secret read again.
      if (signal.aborted) throw new TailraceError(`No answer from the schema registry: ${TIME_RAN_OUT}.`);
      const { origin, status, text } = await ask(path, signal).catch((error: unknown) => {
        // The secret may be corrected, or name another host.
        url.forget();
        throw error;
      });
      const body = objectIn(text);
      if (status === 404 && NOT_FOUND.includes(body.error_code)) return undefined;
      const registered = status === 200 ? registeredIn(body) : undefined;
      if (registered) return registered;
      // Its own words are left out, since a proxy may repeat the credentials.
      throw new TailraceError(`The schema registry at ${origin} ${describe(status)}`);
    },
  };
}

function describe(status: number): string {
  if (status === 401)
    return 'refused the credentials (401). Give its user and password in TAILRACE_SCHEMA_REGISTRY_URL, percent-encoded.';
  if (status === 403)
    return 'does not let this user read the schema (403). Grant read access to its subject.';
  if (status === 429) return 'is limiting requests (429). If that goes on, raise its quota.';
  if (status >= 500) return `failed (${status}). If that goes on, check its log.`;
  if (status >= 300 && status < 400)
    return `answered with a redirect (${status}). Give its final address in TAILRACE_SCHEMA_REGISTRY_URL.`;
  return `answered ${status}, but not as a registry does. ${CHECK_URL}`;
}

function registeredIn({ schema, schemaType, references }: JsonObject): Registered | undefined {
  const referred = references ?? [];
  if (typeof schema !== 'string' || !Array.isArray(referred) || !referred.every(isReference))
    return undefined;
  return { type: schemaType ?? 'AVRO', schema, references: referred };
}

function isReference(value: unknown): value is Reference {
  return isObject(value) && typeof value.subject === 'string' && Number.isInteger(value.version);
}

function objectIn(text: string): JsonObject {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}
