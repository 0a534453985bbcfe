import { eachAtMost } from '../../concurrency.ts';
import { messageOf, Rejection } from '../../errors.ts';
import { earlierSignal } from '../../timeouts.ts';
import { avroCodec, type Codec, jsonCodec } from './codec.ts';
import { openRegistry, type Registered, type Registry } from './registry.ts';

/** The ids that could not be read, so that their other records do not ask again at once. */
export type Failures = Map<number, { error: Error; until: number }>;

export interface Lookup {
  /** The value of `TAILRACE_SCHEMA_REGISTRY_URL`. */
  setting: string;
  failures: Failures;
  signal?: AbortSignal;
  /** For all the ids together, so that a silent registry leaves time for the batch's other messages. */
  timeoutMs: number;
}

const AT_ONCE = 4;
const MAX_CACHED = 5_000;
const MAX_REFERENCES = 200;
const FAILURE_KEPT_MS = 30_000;

const LONG_ID =
  "The record's schema id is 0, so it probably has Apicurio's eight bytes and not four. Set apicurio.registry.as-confluent=true on the converter.";

/** An id's schema never changes, so it is kept for as long as the process lives. */
let cache: { setting: string; registry: Registry; codecs: Map<number, Promise<Codec>> } | undefined;

/** For each id its codec, or why there is none: a `Rejection` if asking again cannot help. */
export async function codecsFor(
  ids: ReadonlySet<number>,
  { setting, failures, signal: outer, timeoutMs }: Lookup,
): Promise<Map<number, Codec | Error>> {
  if (cache?.setting !== setting) cache = { setting, registry: openRegistry(setting), codecs: new Map() };
  const { registry, codecs } = cache;
  const found = new Map<number, Codec | Error>();
  let deadline: ReturnType<typeof earlierSignal> | undefined;

  function codecOf(id: number): Promise<Codec> {
    const known = codecs.get(id);
    if (known) return known;
    deadline ??= earlierSignal(timeoutMs, outer);
    const codec = fetchCodec(registry, id, deadline.signal);
    codecs.set(id, codec);
    codec.then(
      () => trim(codecs),
      () => codecs.delete(id),
    );
    return codec;
  }

  await eachAtMost(AT_ONCE, [...ids], async (id) => {
    const failure = failures.get(id);
    if (failure && failure.until > performance.now()) return void found.set(id, failure.error);
    try {
      found.set(id, await codecOf(id));
    } catch (cause) {
      const error = cause instanceof Error ? cause : new Error(messageOf(cause));
      trim(failures.set(id, { error, until: performance.now() + FAILURE_KEPT_MS }));
      found.set(id, error);
    }
  });
  deadline?.clear();
  return found;
}

/** Drops the oldest. */
function trim(byId: Map<number, unknown>): void {
  if (byId.size > MAX_CACHED) byId.delete(byId.keys().next().value as number);
}

async function fetchCodec(registry: Registry, id: number, signal: AbortSignal): Promise<Codec> {
  if (id === 0) throw new Rejection(LONG_ID);
  const registered = await registry.get(`/schemas/ids/${id}`, signal);
  if (!registered) {
    throw new Rejection(
      `The schema registry has no schema ${id}. Check that TAILRACE_SCHEMA_REGISTRY_URL is the producer's registry, or restore the schema.`,
    );
  }
  if (registered.type === 'JSON') return jsonCodec;
  if (registered.type !== 'AVRO') {
    throw new Rejection(
      `Schema ${id} is ${registered.type === 'PROTOBUF' ? 'Protobuf' : 'of an unknown type'}, which Tailrace does not read. Have the producer write Avro or JSON.`,
    );
  }
  return avroCodec(id, await withReferences(registry, id, registered, signal));
}

/** The texts of a schema and of all that it refers to, each after those that it needs. */
async function withReferences(
  registry: Registry,
  id: number,
  { schema, references }: Registered,
  signal: AbortSignal,
  seen = new Set<string>(),
): Promise<string[]> {
  const texts: string[] = [];
  for (const { subject, version } of references) {
    const path = `/subjects/${encodeURIComponent(subject)}/versions/${version}`;
    if (seen.has(path)) continue;
    if (seen.add(path).size > MAX_REFERENCES)
      throw new Rejection(
        `Schema ${id} refers to more than the limit of ${MAX_REFERENCES} others. Use fewer.`,
      );
    const referred = await registry.get(path, signal);
    if (!referred) {
      throw new Rejection(
        `Schema ${id} refers to version ${version} of ${JSON.stringify(subject)}, which the schema registry lacks. Restore that version.`,
      );
    }
    texts.push(...(await withReferences(registry, id, referred, signal, seen)));
  }
  return [...texts, schema];
}
