import { defineIndex, defineSync, field } from 'tailrace';
import type { Sync } from '../../lib/config/sync.ts';
import type { Transformer } from '../../lib/config/transformer.ts';
import type { IndexDefinition } from '../../lib/mapping/define-index.ts';
import example from '../../sync.config.ts';
import { GC_DELETES, rowsFor, VISIBILITY_SECONDS } from './limits.ts';
import type { Options } from './run.ts';

export const PREFIX = 'chaos-';
export const PLAIN_PREFIX = 'plain-';

/** The second release turns its `country` into text, which a copy can do. */
export const COPIED = 'accounts';
/** The second release renames its `sku` to `code`, which only the rows can do. */
export const REFILLED = 'products';
export const TRUNCATED = { index: 'order-lines', table: 'order_lines' };
/** Reconcile mends whatever it looks at, so it is kept from the other indices. */
export const RECONCILED: readonly string[] = [REFILLED, TRUNCATED.index];

/** What a process is deployed with. */
export interface Release {
  database: Options['database'];
  replicas: number;
  /** Of the whole run. */
  changes: number;
  isSecond: boolean;
}

/** The example shop, on indices that soon forget a delete and soon roll over. */
export function shopOf(release: Release): Sync {
  const indices = new Map(example.indices.map((index) => [index, harshened(index, release)]));
  return defineSync({
    transformers: example.transformers.map((one) => ({
      ...(release.isSecond && one.index.name === REFILLED ? withCode(one) : one),
      index: indices.get(one.index) ?? one.index,
    })),
    lifecycle: { longestInvocation: `${VISIBILITY_SECONDS}s`, rollbackWindow: '30s' },
    reconcile: {
      // A page holds a second's rows at most, and only the pages after the first go through the queue.
      rate: Math.ceil(rowsFor(release.changes) / 3),
      patrol: false,
      except: example.transformers.flatMap(({ type, index }) =>
        RECONCILED.includes(index.name) ? [] : type,
      ),
    },
  });
}

function renamed<Value>({ sku, ...others }: Record<string, Value>): Record<string, Value> {
  return { ...others, code: sku as Value };
}

function withCode(products: Transformer): Transformer {
  return {
    ...products,
    document: (...given) => renamed(products.document(...given) as Record<string, unknown>),
  };
}

function harshened({ name, ...options }: IndexDefinition, release: Release): IndexDefinition {
  const { replicas, changes, isSecond } = release;
  let { fields } = options;
  if (isSecond && name === COPIED) fields = { ...fields, country: field.text().optional() };
  if (isSecond && name === REFILLED) fields = renamed(fields);
  // Else a long run would end with more shards than a node allows.
  const longer = Math.ceil(changes / 100_000);
  return defineIndex(name, {
    ...options,
    fields,
    settings: { ...options.settings, number_of_replicas: replicas, gc_deletes: GC_DELETES },
    ...(options.rollover && { rollover: { maxDocs: 300 * longer, maxAge: `${20 * longer}s` } }),
  });
}
