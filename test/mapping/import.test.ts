import { readFileSync } from 'node:fs';
import { ConfigError, defineIndex, embedder, field, type IndexDefinition } from 'tailrace';
import { describe, expect, test } from 'vitest';
import { diffIndex } from '../../lib/mapping/diff.ts';
import { importIndex } from '../../lib/mapping/import/import.ts';
import { needsOf } from '../../lib/mapping/import/needs.ts';
import { printModule } from '../../lib/mapping/import/print.ts';
import { describeText } from '../../lib/mapping/import/unwrap.ts';
import { renderIndex } from '../../lib/mapping/render.ts';
import { runCli } from '../support/cli.ts';
import { scratch } from './compile.ts';
import { EVERY_TYPE } from './every-type.ts';
import { isLacking, skipIfLacking, stage } from './stage.ts';

const { client, engine, prefix, actual } = await stage();
const { write, compile } = await scratch();
const LEGACY = 'test/fixtures/mappings/forum-1.x.json';
const cli = (args: string[], input?: string | Uint8Array) =>
  runCli(['mapping', 'import', ...args], { input, env: { TAILRACE_PREFIX: prefix } });

function imported(json: object | string) {
  const [described] = describeText(typeof json === 'string' ? json : JSON.stringify(json), 'file');
  const result = importIndex('a', described as NonNullable<typeof described>);
  return { ...result, code: printModule([result.index]) };
}

let modules = 0;
async function load(code: string): Promise<IndexDefinition> {
  return Object.values(await import(await write(`module-${modules++}.ts`, code)))[0] as IndexDefinition;
}

/** A field of every type that this engine has. */
async function availableFields() {
  const all = Object.entries(EVERY_TYPE).map(([name, [one]]) => [name, one] as const);
  const fields = new Map(all);
  for (const [name, one] of all) {
    if (!/constant|flattened|geoShape|unsigned|vector|version|wildcard/.test(name)) continue;
    const probe = defineIndex(`probe-${name.toLowerCase()}`, { fields: { one } });
    if (await client.indices.create(probe).then(() => false, isLacking)) fields.delete(name);
  }
  return { ...Object.fromEntries(fields), other: field.keyword() };
}

test('import, apply and import again gives the same definition, and it describes the same index', async () => {
  const original = defineIndex('every', {
    fields: await availableFields(),
    relations: { customer: ['order', 'address'] },
    dynamicTemplates: [{ ids: { match: '*_id', mapping: { type: 'keyword', ignore_above: 64 } } }],
    settings: {
      number_of_shards: 2,
      analysis: { analyzer: { lower: { tokenizer: 'standard', filter: ['lowercase'] } } },
    },
    aliases: { mine: { filter: { term: { other: 'me' } }, routing: '1' } },
  });
  await client.indices.create(original);
  const first = await cli(['--index', 'every']);
  expect(first.stderr).not.toContain('Not carried over');
  const definition = await load(first.stdout);
  expect(diffIndex(renderIndex(definition, engine), await actual('every'))).toEqual([]);
  expect(definition.aliases).toEqual(original.aliases);

  await client.indices.delete('every');
  const config = await configFor(first.stdout);
  const run = (command: string) =>
    runCli([command, '--config', config], { env: { TAILRACE_PREFIX: prefix } });
  expect(await run('apply')).toMatchObject({ code: 0 });
  expect(await run('plan')).toMatchObject({ code: 0, stdout: 'every: nothing to do\n' });
  expect((await cli(['--index', 'every'])).stdout).toBe(first.stdout);
});

test("an embedding is printed as text, and its model is named, but a user's own `_embeddings` is kept", () => {
  const fields = { plot: field.embedding(embedder({ name: 'small', dims: 4, embed: async () => [] })) };
  const opensearch = { product: 'opensearch', version: '2.19.0' } as const;
  const { index, dropped } = imported(renderIndex(defineIndex('a', { fields }), opensearch));
  expect(Object.keys(index.fields)).toEqual(['plot']);
  expect(dropped).toEqual([expect.stringMatching(/^plot: its vectors \(small, .*field.embedding/)]);
  const own = imported({ properties: { _embeddings: { type: 'keyword' } } });
  expect(Object.keys(own.index.fields)).toEqual(['_embeddings']);
});

function configFor(code: string) {
  const sync = `
    import * as z from 'zod';
    import { defineSync, transformer } from 'tailrace';
    const options = { index: everyIndex, relation: 'customer', key: 'id', row: z.object({}), document: () => ({}) };
    export default defineSync({ transformers: [transformer('customers', options)] });`;
  return write('sync.config.ts', code + sync);
}

describe('a mapping from Elasticsearch 1', () => {
  const { code, changed, dropped } = imported(readFileSync(LEGACY, 'utf8').replace('"forum"', '"a"'));

  test('ends as a working index', async (context) => {
    const forum = await load(code);
    expect(forum.ttl).toEqual({ field: 'timestamp', after: '14d' });
    await client.indices.create(forum).catch(skipIfLacking(context));
    const index = client.index(forum);
    await index.bulk(
      [
        {
          index: { _id: 't' },
          document: { relation: 'thread', title: 'Weir repairs', state: 'open', posted: '2014/12/30' },
        },
        {
          index: { _id: 'r', routing: 't' },
          document: {
            relation: { name: 'reply', parent: 't' },
            body: 'Bring sandbags',
            html: '<p>',
            zip_code: 'AB 1',
            mood: 'Very good',
          },
        },
      ],
      { refresh: true },
    );
    const found = async (request: Parameters<typeof index.count>[0]) =>
      (await index.search(request)).hits.hits.map((hit) => hit._id);
    expect(await found({ query: { term: { 'title.exact': 'Weir repairs' } } })).toEqual(['t']);
    expect(await found({ query: { match: { 'title.part': 'pair' } } })).toEqual(['t']);
    expect(await found({ query: { term: { posted: '2014-12-30' } } })).toEqual(['t']);
    expect(
      await found({ query: { has_child: { type: 'reply', query: { match: { body: 'sandbags' } } } } }),
    ).toEqual(['t']);
    expect(await found({ query: { term: { zip_code: 'AB 1' } } })).toEqual(['r']);
    expect(await found({ query: { term: { 'mood.raw': 'Very good' } } })).toEqual(['r']);
    expect(await found({ q: 'all:sandbags' })).toEqual(['r']);
    expect(await found({ q: 'all:open' })).toEqual([]);
    expect(await client.index(forum, 'open-threads').count()).toBe(1);
  });

  test('says what was changed, and what was not carried over', () => {
    expect({ changed, dropped }).toMatchInlineSnapshot(`
      {
        "changed": [
          "_default_ was merged into every type",
          "_parent of reply became a relation: give its transformer relation and parent",
          "_timestamp became the field "timestamp", which your transformer must fill",
          "_ttl became ttl: a document expires 14d after its "timestamp"",
          "_all became the field "all", which declared fields are copied to",
          "analysis.filter.grams.type: nGram became ngram",
          "max_ngram_diff was raised to allow the n-grams",
          "analysis.analyzer.partial.filter: the standard filter, which did nothing, was removed",
          "author.name: string (analyzed) became text",
          "posted: the format dateOptionalTime||YYYY/MM/dd became date_optional_time||yyyy/MM/dd",
          "body: string (analyzed) became text",
          "html: string (no) became keyword",
          "votes.by: string (not_analyzed) became keyword",
          "title: multi_field became a field with multi-fields",
          "title: string (analyzed) became text",
          "title.exact: string (not_analyzed) became keyword",
          "title.part: string (analyzed) became text",
          "title.part: index_analyzer became analyzer",
          "state: string (not_analyzed) became keyword",
          "the template codes now matches only strings",
          "the template codes: string (not_analyzed) became keyword",
          "the template counts: match_mapping_type integer became long",
          "the template strings: multi_field became a field with multi-fields",
          "the template strings: string (analyzed) became text",
          "the template strings: string (not_analyzed) became keyword",
        ],
        "dropped": [
          "score: the type reply maps it differently, and the first mapping was kept",
          "the setting ttl.interval",
          "body: text does not take fielddata {"format":"disabled"}",
          "score: integer does not take precision_step "4"",
          "title: text does not take boost "2"",
          "place: geo_point does not take lat_lon "true"",
        ],
      }
    `);
  });
});

test('unrelated types get a field that tells them apart, and a ttl of only one of them is per document', () => {
  const { index } = imported({
    mappings: { cat: { _ttl: { enabled: true, default: '1d' } }, dog: { properties: {} } },
  });
  expect(Object.keys(index.fields)).toEqual(['type', 'expires_at']);
  expect(index.ttl).toEqual({ field: 'expires_at' });
});

const properties = { name: { type: 'keyword' } };

test.for([
  { properties },
  { mappings: { properties } },
  { mappings: { _doc: { properties } } },
  { tweet: { properties } },
  { twitter: { mappings: { properties } } },
  { twitter: { tweet: { properties } } },
  { template: 'logs-*', mappings: { _default_: { properties } } },
  { index_patterns: ['logs-*'], template: { mappings: { properties } } },
  `// kept from the console\nPUT /twitter\n{ "mappings": { "properties": ${JSON.stringify(properties)}, } }`,
])('the mapping is found in %j', (json) => {
  expect(imported(json).code).toContain('fields: { name: field.keyword().optional() }');
});

test('what decides the types of new fields is kept, and what only repeats a default is passed over', async () => {
  const mappings = {
    date_detection: false,
    numeric_detection: true,
    dynamic_date_formats: ['MM/dd/yyyy'],
    _source: { enabled: true, excludes: [] },
    _routing: { required: false },
    _meta: {},
    properties: { code: { type: 'keyword', null_value: 0 }, at: { type: 'geo_point', null_value: '1, 2' } },
  };
  const { stdout, stderr } = await cli(['-', '--name', 'guessed'], JSON.stringify({ mappings }));
  expect(stderr).toBe('');
  const definition = await load(stdout);
  expect(definition).toMatchObject({
    dateDetection: false,
    numericDetection: true,
    dynamicDateFormats: ['MM/dd/yyyy'],
  });
  await client.indices.create(definition);
  await client.index(definition).bulk([{ index: { _id: '1' }, document: { day: '2024-01-31', count: '5' } }]);
  const made = await actual('guessed');
  expect(made.mappings.properties).toMatchObject({
    day: { type: 'text' },
    count: { type: 'long' },
    code: { null_value: '0' },
    at: { null_value: { lat: 1, lon: 2 } },
  });
  const changed = (options: object) => diffIndex(renderIndex({ ...definition, ...options }, engine), made);
  expect(changed({})).toEqual([]);
  expect(changed({ dateDetection: true })).toMatchObject([{ path: 'dateDetection', action: 'in place' }]);
});

const analysed = (analysis: object) => ({ settings: { analysis }, mappings: { properties } });

test.for<[object, string]>([
  [{ properties: { a: { type: 'text', analyzer: 'mine' } } }, 'The analyzer "mine" is not defined'],
  [
    { properties: { a: { type: 'text', fields: { b: { type: 'keyword', normalizer: 'fold' } } } } },
    'The normalizer "fold"',
  ],
  [
    { dynamic_templates: [{ t: { match: '*', mapping: { type: 'text', similarity: 'mine' } } }] },
    'The similarity "mine"',
  ],
  [analysed({ analyzer: { a: { tokenizer: 'icu_tokenizer' } } }), 'plugin for "icu_tokenizer"'],
  [analysed({ filter: { a: { type: 'synonym', synonyms_path: 'a.txt' } } }), 'Every node must have "a.txt"'],
  [{ settings: { default_pipeline: 'enrich' }, mappings: { properties } }, 'the ingest pipeline "enrich"'],
  [
    { properties: Object.fromEntries(Array.from({ length: 1001 }, (_, n) => [`f${n}`, { type: 'long' }])) },
    '1001 fields',
  ],
])('what would not apply is named without an engine: %#', ([json, need]) => {
  expect(needsOf(imported(json).index)).toEqual([expect.stringContaining(need)]);
});

test('and with one, whatever it refuses', async () => {
  const { stdout, stderr } = await cli(
    ['-'],
    JSON.stringify(analysed({ analyzer: { a: { tokenizer: 'absent' } } })),
  );
  expect(stderr).toMatch(/^Before it applies: The engine refuses it .*absent/);
  await expect(client.indices.create(await load(stdout))).rejects.toThrow('absent');
});

test("one engine's vectors and flat objects become fields that serve both", () => {
  const method = { name: 'hnsw', engine: 'lucene', space_type: 'l2', parameters: {} };
  const opensearch = { v: { type: 'knn_vector', dimension: 3, method }, f: { type: 'flat_object' } };
  const elasticsearch = {
    v: { type: 'dense_vector', dims: 3, index: true, similarity: 'l2_norm' },
    f: { type: 'flattened' },
  };
  expect(imported({ properties: opensearch }).code).toContain(
    "field.vector({ dims: 3, similarity: 'l2_norm' })",
  );
  expect(imported({ properties: opensearch }).code).toBe(imported({ properties: elasticsearch }).code);
});

const AWKWARD = [
  "it's",
  'a"b\\',
  'line\nbreak',
  '`tick`',
  '__proto__',
  'constructor',
  'type',
  'properties',
  '\u001b[31m',
  '日本',
];
const awkward = JSON.stringify({
  properties: Object.fromEntries(AWKWARD.map((name) => [name, { type: 'keyword', null_value: name }])),
});

test('any name or value stays text in the printed code', async () => {
  const { stdout } = await cli(['-', '--name', 'class'], awkward);
  expect(stdout).not.toContain('\u001b');
  const { fields } = await load(stdout);
  expect(Object.entries(fields).map(([name, { parameters }]) => [name, parameters.null_value])).toEqual(
    AWKWARD.toSorted().map((name) => [name, name]),
  );
});

test('what is printed compiles', async () => {
  const every = defineIndex('a', {
    fields: {
      ...Object.fromEntries(Object.entries(EVERY_TYPE).map(([name, [one]]) => [name, one])),
      other: field.text(),
    },
  });
  const rendered = JSON.stringify(renderIndex(every, engine), (_, value) =>
    typeof value === 'bigint' ? 1 : value,
  );
  const sources = [rendered, readFileSync(LEGACY, 'utf8'), awkward];
  const files = await Promise.all(sources.map((json, at) => write(`printed-${at}.ts`, imported(json).code)));
  expect((await compile(files)).errors).toEqual([]);
});

test('a file is named after its index, and notes stay out of the code', async () => {
  const { code, stdout, stderr } = await cli([LEGACY]);
  expect(code).toBe(0);
  expect((await load(stdout)).name).toBe('forum');
  expect(stderr).toContain('Not carried over: the setting ttl.interval');
});

test.for([
  ['{"properties":', 'is not JSON'],
  ['{"took":3}', 'holds no mapping'],
  ['{"properties":{"a":"text"}}', '"a" is not a mapping'],
  ['{"properties":{"a":{"type":"scaled_float"}}}', 'needs "scaling_factor"'],
  ['{"properties":{"a":{"type":"join"}}}', 'needs "relations"'],
  ['{"properties":{"a":{"type":"String"}}}', 'which no engine knows'],
  ['{"dynamic_templates":["a"]}', 'must be a list such as'],
] as const)('%s is refused: %s', ([json, message]) => {
  expect(() => imported(json)).toThrow(ConfigError);
  expect(() => imported(json)).toThrow(message);
});

test.for<[string[], string]>([
  [['absent.json'], 'Cannot read absent.json'],
  [['--index', 'absent'], 'There is no index'],
  [['-'], 'Save it as UTF-8'],
  [[], 'Give either'],
])('%j is a usage error', async ([args, message]) => {
  expect(await cli(args, Buffer.from('{"properties":{"größe":{}}}', 'latin1'))).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
