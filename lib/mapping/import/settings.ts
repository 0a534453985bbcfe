import type { JsonObject } from '../../json/object.ts';
import { flatSettings } from '../settings.ts';
import type { Notes } from './notes.ts';

/** The engine's bookkeeping, and defaults that it or Tailrace writes down. */
const UNSPOKEN =
  /^(creation_date|history\.uuid|provided_name|resize\.|routing\.allocation\.(include\._tier_preference|initial_recovery)|uuid|verified_before_close|version\.|knn(\.derived_source\.enabled)?=|gc_deletes=1h$|soft_deletes\.enabled=true$|number_of_(shards|replicas)=1$|replication\.type=DOCUMENT$)/;

/** Gone from the engine, or the state of one index or cluster, or a lifecycle that would compete with Tailrace's. */
const NOT_CARRIED =
  /^(blocks|cache|downsample|frozen|gateway|legacy|lifecycle|mapper|mapping\.single_type|opendistro|plugins\.(index_state_management|replication)|remote_store|routing\.allocation\.(require|include|exclude)\._(id|ip|host|name)|routing_partition_size|search\.throttled|searchable_snapshot|shrink|soft_deletes\.enabled|store\.snapshot|ttl|warmer|xpack|translog\.(flush_threshold_(ops|period)|interval))\./;

const RENAMED_TYPES: Record<string, string> = {
  nGram: 'ngram',
  edgeNGram: 'edge_ngram',
  PathHierarchy: 'path_hierarchy',
};

/** As flat keys without `index.`, in one form whether they came from a file or from the engine. */
export function importSettings(given: JsonObject, notes: Notes): JsonObject {
  const settings: Map<string, unknown> = new Map();
  for (const [fullKey, value] of Object.entries(flatSettings(given))) {
    const key = fullKey.slice('index.'.length);
    if (UNSPOKEN.test(`${key}=${value}`)) continue;
    if (NOT_CARRIED.test(`${key}.`)) notes.dropped.add(`the setting ${key}`);
    else {
      // Old engines wrote a list as `filter.0`, `filter.1`.
      const [, list, at] = /^(.+)\.(\d+)$/.exec(key) ?? [];
      if (list) settings.set(list, Object.assign(settings.get(list) ?? [], { [Number(at)]: value }));
      else settings.set(key, typed(value));
    }
  }
  moderniseAnalysis(settings, notes);
  return Object.fromEntries(settings);
}

function typed(value: unknown): unknown {
  if (value === 'true' || value === 'false') return value === 'true';
  return typeof value === 'string' && /^(0|-?[1-9]\d{0,14})$/.test(value) ? Number(value) : value;
}

function moderniseAnalysis(settings: Map<string, unknown>, notes: Notes): void {
  for (const [key, value] of settings) {
    if (!key.startsWith('analysis.')) continue;
    const renamed = /\.(type|tokenizer)$/.test(key) && Object.hasOwn(RENAMED_TYPES, String(value));
    if (renamed) {
      settings.set(key, RENAMED_TYPES[String(value)]);
      notes.changed.add(`${key}: ${value} became ${settings.get(key)}`);
    }
    if (key.endsWith('.filter') && Array.isArray(value) && value.includes('standard')) {
      settings.set(
        key,
        value.filter((name) => name !== 'standard'),
      );
      notes.changed.add(`${key}: the standard filter, which did nothing, was removed`);
    }
    if (!key.endsWith('.type') || settings.get(key) !== 'ngram') continue;
    const gram = (end: string, byDefault: number): number =>
      Number(settings.get(key.replace(/type$/, `${end}_gram`)) ?? byDefault);
    const spread = gram('max', 2) - gram('min', 1);
    if (spread > Number(settings.get('max_ngram_diff') ?? 1)) {
      settings.set('max_ngram_diff', spread);
      notes.changed.add('max_ngram_diff was raised to allow the n-grams');
    }
  }
}
