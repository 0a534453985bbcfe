import { setTimeout as sleep } from 'node:timers/promises';
import { createSyncHandler, defineIndex, embedder, field, Rejection } from 'tailrace';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { statuses } from '../support/harness.ts';
import { countingModel, HAS_VECTORS } from '../support/models.ts';
import { commands } from '../support/operator.ts';
import { eventOf, failedIn } from '../support/stack.ts';
import { deleteThing, intercepted, putThing, routings } from '../support/things.ts';
import { chunksIn, stage } from './notes.ts';

const CHUNKED = { parameters: { chunk: { size: 200, overlap: 20 } } };
const paragraphs = Array.from(
  { length: 20 },
  (_, nth) => `Paragraph ${nth} tells of the tide, and of little else.`,
);

beforeEach(({ skip }) => skip(!HAS_VECTORS));

describe('a text is paid for once', () => {
  it('a change of price, a redelivery, an outranked change and a second backfill embed nothing', async () => {
    const model = countingModel();
    const test = await stage(model);
    const { change, sync, table } = test;
    const outranked = change('A', { text: 'never seen' });
    const first = [change('A', { text: 'a dog', price: 1 }), change('B', { text: 'a dog' })];
    table.set('C', { id: 'C', text: 'a cat' });
    await test.deliver(sync, first);
    await commands.backfill(test, sync);
    expect(model.spent()).toEqual(['a cat', 'a dog']);

    const outcomes = [
      ...(await test.deliver(sync, first)),
      ...(await test.deliver(sync, [change('A', { text: 'a dog', price: 2 })])),
      ...(await test.deliver(sync, [outranked])),
    ];
    await commands.backfill(test, sync);
    await commands.backfill(test, sync, { force: true });
    expect(statuses(outcomes)).toEqual(['applied', 'applied', 'applied', 'stale']);
    expect(model.spent()).toEqual([]);
    expect(await chunksIn(test, model)).toEqual({ A: ['a dog'], B: ['a dog'], C: ['a cat'] });
    expect((await test.documents('things')).A).toMatchObject({ text: 'a dog', price: 2 });
  });

  it('an edit of one paragraph in twenty embeds that one, and the metrics say so', async () => {
    const model = countingModel();
    const test = await stage(model, CHUNKED);
    const lines = [];
    const output = { write: (line) => lines.push(JSON.parse(line)) };
    const handler = createSyncHandler(test.sync, { prefix: test.prefix, output });
    onTestFinished(handler.close);
    const edited = paragraphs.with(7, 'This one is about something else altogether.');
    for (const text of [paragraphs, edited])
      await handler(eventOf([JSON.stringify(test.change('A', { text: text.join('\n\n') }))]), {});
    expect(model.calls).toEqual([paragraphs, [edited[7]]]);
    expect(await chunksIn(test, model)).toEqual({ A: edited });
    expect(lines.findLast(({ _aws }) => _aws)).toMatchObject({
      TextsEmbedded: 1,
      CharactersEmbedded: edited[7].length,
      TextsReused: 19,
    });
  });

  it('a document takes its vectors along when it moves, even if the worker that moved it died', async () => {
    const model = countingModel();
    const test = await stage(model, { index: { settings: { number_of_shards: 3 } } });
    const { otherShard } = await routings(test, 'things');
    await test.deliver(test.sync, [test.change('A', { text: 'a dog', shard: 'r0' })]);
    const move = test.change('A', { text: 'a dog', shard: `r${otherShard}` });
    const dying = intercepted(test, (_, path) =>
      path === '/_bulk' ? Promise.reject(new Error('died')) : undefined,
    );
    await test.deliver(test.sync, [move], { cluster: dying, attempts: 1 });
    await test.deliver(test.sync, [move]);
    expect([model.spent(), await chunksIn(test, model)]).toEqual([['a dog'], { A: ['a dog'] }]);
  });
});

it('a blank or absent text has no vector, and each of several texts has its own', async () => {
  const model = countingModel();
  const test = await stage(model);
  await test.deliver(test.sync, [test.change('E', { text: 'gone soon' })]);
  const texts = { A: '', B: ' \n', C: null, D: ['one "quoted"\n', '', 'lone \ud800'], E: undefined };
  await test.deliver(
    test.sync,
    Object.entries(texts).map(([id, text]) => test.change(id, { text })),
  );
  expect(await chunksIn(test, model)).toEqual({
    A: [],
    B: [],
    C: [],
    D: ['one "quoted"', 'lone \ufffd'],
    E: [],
  });
  expect(await test.verify()).toEqual({});
});

it('a number is embedded with all its digits', async () => {
  const model = countingModel();
  const test = await stage(model);
  await test.deliver(test.sync, [test.change('A', { text: 12345678901234567890n })]);
  expect([model.spent(), await test.verify()]).toEqual([['12345678901234567890'], {}]);
});

it('calls are bounded in count, in size and in number at once', async () => {
  const model = countingModel('bounded', { maxTexts: 4, maxCharacters: 50, concurrency: 2 });
  const test = await stage(model);
  let [running, most] = [0, 0];
  model.before = async () => {
    most = Math.max(most, ++running);
    await sleep(5);
    running--;
  };
  const texts = [
    ...Array.from({ length: 8 }, (_, nth) => `t${nth}`),
    'x'.repeat(30),
    'y'.repeat(30),
    'z'.repeat(99),
  ];
  await test.deliver(
    test.sync,
    texts.map((text) => test.change(text, { text })),
  );
  expect([model.calls.map(({ length }) => length), most]).toEqual([[4, 4, 1, 1, 1], 2]);
});

describe('when the provider', () => {
  it('throttles, no call starts until the pause is over, and the batch then goes through', async () => {
    const model = countingModel('throttled', { maxTexts: 1, concurrency: 2 });
    const test = await stage(model);
    const started = [];
    model.before = async () => {
      if (started.push(performance.now()) === 1)
        throw new Error('Failed after 3 attempts', {
          cause: Object.assign(new Error('Slow down'), { statusCode: 429 }),
        });
      await sleep(5);
    };
    const outcomes = await test.deliver(
      test.sync,
      ['A', 'B', 'C'].map((id) => test.change(id, { text: id })),
    );
    expect([statuses(outcomes), model.spent()]).toEqual([Array(3).fill('applied'), ['A', 'B', 'C']]);
    // The shortest pause is 50 ms, and the other lane was free after 5.
    expect(started[2] - started[0]).toBeGreaterThanOrEqual(50);
  });

  it.for([
    [
      'fails',
      () => Promise.reject(new Error('503 for "a secret of some length, and more"')),
      /failed: 503 for "\[value\]/,
    ],
    ['never answers', () => new Promise(() => {}), /did not answer in time/],
  ])(
    '%s, only the messages that need a vector wait, and nothing is lost meanwhile',
    async ([, fault, reason]) => {
      const model = countingModel('down', { maxTexts: 1, concurrency: 1 });
      const test = await stage(model, { index: { settings: { number_of_shards: 3 } } });
      const { change, sync } = test;
      await test.deliver(
        sync,
        ['A', 'B', 'C'].map((id) => change(id, { text: id, shard: 'r0' })),
      );
      const lines = [];
      const handler = createSyncHandler(sync, {
        prefix: test.prefix,
        output: { write: (line) => lines.push(line) },
      });
      onTestFinished(handler.close);
      let tries = 0;
      model.before = () => ++tries && fault();
      const needy = ['A', 'N1', 'N2', 'N3', 'N4'].map((id) =>
        change(id, { text: `a secret of some length, for ${id}`, shard: 'r1' }),
      );
      const events = [
        ...needy,
        change('B', { text: 'B', price: 5, shard: 'r0' }),
        deleteThing('C', 99),
        change('D', {}),
      ];
      const context = { getRemainingTimeInMillis: () => 9_000 };
      const answer = await handler(eventOf(events.map((one) => JSON.stringify(one))), context);
      expect(failedIn(answer)).toEqual(['0', '1', '2', '3', '4']);
      expect(tries).toBeLessThan(needy.length);
      expect(lines.join()).not.toContain('secret');
      expect(lines.map((line) => JSON.parse(line).msg).join()).toMatch(reason);
      expect(await chunksIn(test, model)).toEqual({ A: ['A'], B: ['B'], D: [] });

      model.before = () => {};
      expect(statuses(await test.deliver(sync, needy))).toEqual(Array(5).fill('applied'));
      test.table.delete('C');
      expect(await test.verify()).toEqual({});
    },
  );

  it('rejects a text, only its message is rejected, and the others are paid for once', async () => {
    const model = countingModel();
    const test = await stage(model);
    model.before = (texts) => {
      if (texts.includes('forbidden words')) throw new Rejection('"forbidden words" is against the policy');
    };
    const texts = ['a', 'b', 'forbidden words', 'c', 'd'];
    const outcomes = await test.deliver(
      test.sync,
      texts.map((text, at) => test.change(`T${at}`, { text })),
    );
    expect(statuses(outcomes)).toEqual(['applied', 'applied', 'rejected', 'applied', 'applied']);
    expect(outcomes[2].reason).toBe(
      'The model "counting" refused the text: "[value]" is against the policy.',
    );
    expect(model.spent()).toEqual(['a', 'b', 'c', 'd']);
  });

  it('answers wrongly, that is said, and never indexed', async () => {
    const model = countingModel('wrong', { dims: 2 });
    const test = await stage(model);
    const said = [];
    for (const answer of [{}, [], [[1]], ['12'], [[1, Number.NaN]], [[1, '2']], [[1, 1e39]], [[0, -0]]]) {
      model.before = () => answer;
      const [{ status, reason }] = await test.deliver(test.sync, [test.change('A', { text: 'a' })]);
      said.push(`${status}: ${reason}`);
    }
    expect(said).toMatchInlineSnapshot(`
      [
        "retry: The model "wrong" returned no array. Make \`embed\` return one vector for each text.",
        "retry: The model "wrong" returned another number of vectors than it was given texts. Make \`embed\` return one vector for each text.",
        "retry: The model "wrong" returned a vector of 1 value, not 2. Correct \`dims\`, or \`embed\`.",
        "retry: The model "wrong" returned a vector that is no array. Correct \`embed\`.",
        "retry: The model "wrong" returned a vector with a value that is no finite number, or is too large. Correct \`embed\`.",
        "retry: The model "wrong" returned a vector with a value that is no finite number, or is too large. Correct \`embed\`.",
        "retry: The model "wrong" returned a vector with a value that is no finite number, or is too large. Correct \`embed\`.",
        "rejected: The model "wrong" returned a vector of zeros, which has no direction to compare. Give the field no text where the model finds nothing in it.",
      ]
    `);
    expect(await test.documents('things')).toEqual({});

    model.before = () => [new Float32Array([0.1, -1e-12])];
    await test.deliver(test.sync, [test.change('A', { text: 'a' })]);
    expect(JSON.stringify(await test.documents('things'))).toContain('"vector":[0.1,0]');
    expect(await test.verify()).toEqual({});
  });
});

it('a text with more chunks than a document can hold is rejected before anything is paid', async () => {
  const model = countingModel();
  const test = await stage(model, { parameters: { chunk: { size: 16 } } });
  const [{ reason }] = await test.deliver(test.sync, [
    putThing('A', 1, { text: 'one more line.\n'.repeat(10_001) }),
  ]);
  expect([reason, model.spent()]).toEqual([expect.stringContaining('Raise `chunk.size`'), []]);
});

it('verify finds vectors that are missing, altered or of another text without the model, and a repair mends them', async () => {
  const model = countingModel();
  const test = await stage(model, CHUNKED);
  const ids = ['whole', 'bare', 'altered', 'swapped', 'short'];
  await test.deliver(
    test.sync,
    ids.map((id) => test.change(id, { text: `${id}: ${paragraphs[0]}\n\n${paragraphs[1]}` })),
  );
  const documents = await test.documents('things');
  const chunks = (id) => Object.values(documents[id]._embeddings.text)[0];
  chunks('altered')[0].vector[0] += 1;
  chunks('swapped')[0].vector = chunks('whole')[1].vector;
  chunks('short').pop();
  documents.bare._embeddings = undefined;
  for (const id of ids)
    await test.engine.request('PUT', `/${test.prefix}things/_doc/${id}`, { body: documents[id] });
  model.spent();
  expect([await test.verify(), model.spent()]).toEqual([{ stale: 4 }, []]);
  await test.verify(test.sync, { repair: true });
  expect(model.spent().map((text) => text.split(':')[0])).toEqual(['altered', 'bare', 'swapped']);
  expect(Object.values(await chunksIn(test, model)).flat()).toHaveLength(10);
  expect(await test.verify()).toEqual({});
});

it('a mistake in a declaration is told with its remedy', () => {
  const options = { name: 'm', dims: 2, embed: () => [] };
  const model = embedder(options);
  const mistakes = [
    () => embedder({ ...options, dims: 1.5 }),
    () => embedder({ ...options, embed: undefined }),
    () => embedder({ ...options, batchSize: 5 }),
    () => field.embedding(options),
    () => field.embedding(model, { chunk: { size: 100, overlap: 51 } }),
    () => field.embedding(model, { previous: embedder(options) }),
    () => defineIndex('a', { fields: { b: field.object({ c: field.embedding(model) }) } }),
    () => defineIndex('a', { fields: { b: field.embedding(model), _embeddings: field.text() } }),
  ].map((declare) => {
    try {
      return declare();
    } catch ({ message }) {
      return message;
    }
  });
  expect(mistakes).toMatchInlineSnapshot(`
    [
      "embedder(): dims: Give the length of its vectors, such as 384.",
      "embedder(): embed: Give a function from texts to their vectors.",
      "embedder(): "batchSize" is not an option. Use name, dims, embed, maxTexts, maxCharacters, concurrency, timeout.",
      "field.embedding(): model: Give the result of embedder().",
      "field.embedding(): chunk: Make the overlap at most half the size.",
      "field.embedding(): \`previous\` has the model's own name and dims, so their vectors could not be told apart. Rename the new one.",
      "Index "a": the embedding "b.c" is inside another field. Declare it at the top level, with .array() if it has several texts.",
      "Index "a": with an embedding, "_embeddings" is where Tailrace keeps the vectors. Rename your field.",
    ]
  `);
});
