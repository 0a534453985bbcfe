import type { Engine } from '../../engine/engine.ts';
import { EngineError } from '../../engine/errors.ts';
import { identify } from '../../engine/info.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import type { IndexDefinition } from '../define-index.ts';
import { renderIndex, renderMappings } from '../render.ts';
import { FINAL_PIPELINE_SETTING, flatSettings } from '../settings.ts';
import { pastLimits, unsupported } from '../support.ts';

const LANGUAGES = `arabic armenian basque bengali brazilian bulgarian catalan chinese cjk czech danish dutch english estonian
  finnish french galician german greek hindi hungarian indonesian irish italian latvian lithuanian norwegian persian
  portuguese romanian russian serbian sorani spanish swedish thai turkish`;

/** For each kind of name that a field can give: where settings define one, and those that every engine has. */
const NAMED = [
  {
    parameter: /analyzer$/,
    under: 'analysis.analyzer',
    builtIn:
      `default fingerprint keyword pattern simple snowball standard stop whitespace ${LANGUAGES}`.split(
        /\s+/,
      ),
  },
  { parameter: /^normalizer$/, under: 'analysis.normalizer', builtIn: ['lowercase'] },
  {
    parameter: /^similarity$/,
    under: 'similarity',
    builtIn: ['BM25', 'boolean', 'cosine', 'dot_product', 'l2_norm'],
  },
];

const OF_A_PLUGIN =
  /^(icu_|ik_|kuromoji|nori|phonetic$|pinyin$|polish|smartcn|stconvert$|sudachi|ukrainian$)/;

/** What an imported definition cannot be applied without, as far as it shows that itself. Each names its remedy. */
export function needsOf(index: IndexDefinition): string[] {
  const settings = flatSettings(index.settings);
  const pipelines = [index.pipeline, settings[FINAL_PIPELINE_SETTING]].filter(
    (name) => typeof name === 'string' && name !== '_none',
  );
  return [
    ...new Set([
      ...undefinedNames(renderMappings(index), settings),
      ...Object.entries(settings).flatMap(([key, value]) => needOfSetting(key, value, settings)),
      ...pipelines.map(
        (name) => `The engine must have the ingest pipeline "${name}". Create it there, or remove it here.`,
      ),
      ...pastLimits(index, 'opensearch'),
    ]),
  ];
}

function isDefined(path: string, settings: JsonObject): boolean {
  return Object.keys(settings).some((key) => key.startsWith(`index.${path}.`));
}

function undefinedNames(mapping: unknown, settings: JsonObject): string[] {
  if (Array.isArray(mapping)) return mapping.flatMap((item) => undefinedNames(item, settings));
  return Object.entries(isObject(mapping) ? mapping : {}).flatMap(([parameter, name]) => {
    if (typeof name !== 'string')
      return parameter === 'meta' && !isField(name) ? [] : undefinedNames(name, settings);
    const kind = NAMED.find((one) => one.parameter.test(parameter));
    // A dynamic template may fill in the name.
    if (
      !kind ||
      kind.builtIn.includes(name) ||
      name.includes('{') ||
      isDefined(`${kind.under}.${name}`, settings)
    )
      return [];
    return OF_A_PLUGIN.test(name)
      ? needsPlugin(name)
      : `The ${kind.under.split('.').at(-1)} "${name}" is not defined. Import the answer to GET /INDEX, which has the settings, or add it under ${kind.under}.`;
  });
}

function isField(value: unknown): boolean {
  return isObject(value) && ('type' in value || 'properties' in value);
}

function needOfSetting(key: string, value: unknown, settings: JsonObject): string[] {
  if (!key.startsWith('index.analysis.')) return [];
  if (/(_path|\.user_dictionary|\.synonyms_set)$/.test(key))
    return [
      `Every node must have "${value}", for ${key.slice('index.'.length)}. Put it there, or give its contents in the setting.`,
    ];
  const [, part] = /\.(type|tokenizer|filter|char_filter)$/.exec(key) ?? [];
  const names = part ? [value].flat().map(String) : [];
  return names
    .filter((name) => OF_A_PLUGIN.test(name) && !isDefined(`analysis.${part}.${name}`, settings))
    .map(needsPlugin);
}

function needsPlugin(name: string): string {
  return `The engine must have the analysis plugin for "${name}". Install it, or choose what is built in.`;
}

/** Why this engine would not make the index. It creates nothing. */
export async function refusalsBy(engine: Engine, index: IndexDefinition): Promise<string[]> {
  const info = await identify(engine);
  const known = unsupported(index, info);
  if (known.length > 0) return known;
  const body = {
    index_patterns: ['tailrace-trial-of-an-import'],
    priority: 2 ** 31,
    template: renderIndex(index, info),
  };
  try {
    await engine.request('POST', '/_index_template/_simulate', { body });
    return [];
  } catch (error) {
    if (!(error instanceof EngineError && error.status === 400)) throw error;
    return [`The engine refuses it (${error.reason}). Correct or remove that part.`];
  }
}
