import { type ConnectionOptions, connect } from '../engine/connect.ts';
import type { Method, RequestOptions } from '../engine/engine.ts';
import { TransportError } from '../engine/errors.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import type { DocumentInput, DocumentOf, Join } from '../mapping/document.ts';
import { embeddingsIn } from '../mapping/embeddings.ts';
import { prefixFrom } from '../store/cluster.ts';
import { type BulkWrites, bulkWrites } from './bulk-writes.ts';
import type { SchemaOf } from './catalog.ts';
import { type Documents, documents } from './documents.ts';
import { fullName, type Indices, indices, type Target } from './indices.ts';
import { type EmbeddingOf, type MeaningSearches, meaningSearches } from './meaning/searches.ts';
import type { CallOptions } from './partial.ts';
import { type Searches, searches } from './searches.ts';
import { strippingVectors, withoutVectors } from './without-vectors.ts';

export interface ClientOptions extends ConnectionOptions {
  /** Put before every index and alias name. Defaults to `TAILRACE_PREFIX`. */
  prefix?: string;
}

type Writable<I extends IndexDefinition> = DocumentInput<I> & Join<I>;

export interface IndexClient<I extends IndexDefinition>
  extends Searches<SchemaOf<I>>,
    MeaningSearches<SchemaOf<I>, EmbeddingOf<I['fields']>>,
    Documents<Writable<I>, DocumentOf<I>>,
    BulkWrites<Writable<I>> {
  /** With the prefix. */
  readonly name: string;
}

export interface Client {
  /** Typed by the definition. `name` reaches the same documents by another name, such as an extra alias. */
  index<I extends IndexDefinition>(index: I, name?: string): IndexClient<I>;
  /** An index that has no definition: any field is allowed. */
  index(name: string): IndexClient<IndexDefinition>;
  readonly indices: Indices;
  /** False if no answer comes. A refusal, as of wrong credentials, is thrown. */
  ping(options?: CallOptions): Promise<boolean>;
  /** Sends anything else, as it is: nothing is prefixed, escaped or checked. A text body is NDJSON. */
  request<Answer = unknown>(
    method: Method,
    path: string,
    body?: object | string,
    options?: Omit<RequestOptions, 'body'>,
  ): Promise<Answer>;
  close(): Promise<void>;
}

/** Holds a pool of connections: create it once, outside any handler. */
export function createClient({ prefix: given, ...connection }: ClientOptions = {}): Client {
  const prefix = prefixFrom(given);
  const engine = connect(connection);
  return {
    index<I extends IndexDefinition>(target: Target, otherName?: string): IndexClient<I> {
      const name = fullName(prefix, otherName ?? target);
      const fields = typeof target === 'string' ? {} : target.fields;
      const reader = embeddingsIn(fields).length > 0 ? withoutVectors(engine) : strippingVectors(engine);
      return {
        name,
        ...searches<SchemaOf<I>>(reader, name),
        ...meaningSearches<SchemaOf<I>, EmbeddingOf<I['fields']>>(reader, name, fields),
        ...documents<Writable<I>, DocumentOf<I>>(reader, name),
        ...bulkWrites<Writable<I>>(engine, name),
      };
    },
    indices: indices(engine, prefix),
    ping: (options) =>
      engine.request<boolean>('HEAD', '/', options).catch((error: unknown) => {
        if (error instanceof TransportError) return false;
        throw error;
      }),
    request: (method, path, body, options) => engine.request(method, path, { ...options, body }),
    close: () => engine.close(),
  };
}
