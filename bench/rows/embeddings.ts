import { isDeepStrictEqual } from 'node:util';
import { declaredLayouts, EMBEDDINGS_FIELD } from '../../lib/mapping/embeddings.ts';
import { slicesOf } from '../../lib/slices.ts';
import { debezium, fullBatch, type SqsEvent, sqsEvent } from '../data/events.ts';
import { text } from '../data/products.ts';
import { ids, seeded } from '../data/random.ts';
import { articles, freeVector } from '../embeddings/sync.config.ts';
import type { Bench, Row } from '../harness/bench.ts';
import { checkIndex } from '../harness/check.ts';
import { engineCostOf } from '../harness/engine.ts';
import { type Figure, number } from '../harness/figure.ts';
import { packaged } from '../harness/lambda.ts';
import { BATCH_SIZE, collectGarbage, deliver, type Handle, syncHandler } from '../harness/lane.ts';
import { underSmallHeap } from '../harness/node.ts';
import { alternate } from '../harness/rounds.ts';
import { plainStage, type Stage, tailraceStage } from '../harness/stage.ts';
import { bareBulk } from '../peers/handlers.ts';

const DOCUMENTS = { 384: 6_000, 1536: 2_000 };
const LIMIT_MB = 512;
const LONG_PARAGRAPHS = 20;

interface Stored {
  price: number;
  body: string;
  [EMBEDDINGS_FIELD]: { body: Record<string, { text: string; vector: number[] }[]> };
}

/** Each is one chunk. */
function paragraphsOf(id: number, count: number): string[] {
  const random = seeded(id);
  return ids(count).map(() => text(random, 600).replaceAll('\n', ''));
}

function articleEvent(id: number, paragraphs: number, price = 1): string {
  const body = paragraphsOf(id, paragraphs).join('\n\n');
  return debezium('articles', price === 1 ? 'c' : 'u', { id, price, body });
}

function check(
  { signal }: Bench,
  stage: Stage,
  dims: number,
  rows: number,
  paragraphs: number,
  price = 1,
): Promise<void> {
  const equalsRow = (id: number, stored: Stored): boolean => {
    const chunks = Object.values(stored[EMBEDDINGS_FIELD].body).flat();
    const wanted = paragraphsOf(id, paragraphs).map((one) => [
      one,
      freeVector(one, dims).map((value) => value + 0),
    ]);
    return (
      stored.price === price &&
      isDeepStrictEqual(
        chunks.map((one) => [one.text, one.vector]),
        wanted,
      )
    );
  };
  return checkIndex<Stored>(stage, rows, signal, equalsRow, Math.ceil(500 / paragraphs));
}

async function rate(bench: Bench, dims: keyof typeof DOCUMENTS): Promise<Figure> {
  const { index, sync } = articles(dims);
  const count = bench.scaled(DOCUMENTS[dims]);
  const [{ key } = { key: '' }] = declaredLayouts(index.fields);
  const withVector = ({ price, body }: Stored): Stored => ({
    price,
    body,
    [EMBEDDINGS_FIELD]: { body: { [key]: [{ text: body, vector: freeVector(body, dims) }] } },
  });
  async function insert(stage: Stage, handle: Handle): Promise<number> {
    const batches = [...slicesOf(ids(count), BATCH_SIZE)].map((group) =>
      sqsEvent(group.map((id) => articleEvent(id, 1))),
    );
    collectGarbage();
    const { seconds } = await engineCostOf(bench, () => deliver(bench, stage, handle, batches.values()));
    await check(bench, stage, dims, count, 1);
    await stage.remove();
    return count / seconds;
  }
  const [ours, theirs] = await alternate(
    bench,
    () => tailraceStage(bench, sync, index).then((stage) => insert(stage, syncHandler(bench, stage, sync))),
    () => plainStage(bench, index).then((stage) => insert(stage, bareBulk(bench, stage.index, withVector))),
  );
  return {
    what: `${number(count)} inserts, each with a vector of ${number(dims)} dimensions`,
    unit: 'documents/s',
    ours: { name: 'Tailrace', values: ours },
    baseline: { name: 'bare _bulk', values: theirs },
    target: { atLeast: 0.7 },
  };
}

/** The batch is nearly all text, so its vectors are some twenty times its size. */
async function* memory(bench: Bench): AsyncGenerator<Figure> {
  const { index, sync } = articles(1536);
  const [invoke, stage] = [
    await packaged(bench, 'bench/embeddings/function'),
    await tailraceStage(bench, sync, index),
  ];
  const batchAt = (price: number): SqsEvent => fullBatch((id) => articleEvent(id, LONG_PARAGRAPHS, price));
  for (const [price, how] of [
    [1, 'all new'],
    [2, 'all reused'],
  ] as const) {
    const batch = batchAt(price);
    const { length } = batch.Records;
    const { peakMegabytes } = await invoke([batch], {
      TAILRACE_URL: bench.url,
      TAILRACE_PREFIX: stage.prefix,
    });
    await check(bench, stage, 1536, length, LONG_PARAGRAPHS, price);
    const what = `Peak memory of the packaged function for a full 6 MB batch: ${number(length * LONG_PARAGRAPHS)} vectors of 1,536 dimensions, ${how}`;
    yield { what, unit: 'MB', values: [peakMegabytes], under: LIMIT_MB };
  }
  const { prefix } = await tailraceStage(bench, sync, index);
  const variables = { TAILRACE_URL: bench.url, TAILRACE_PREFIX: prefix };
  yield await underSmallHeap('The same with all new', (flags) => invoke([batchAt(1)], variables, flags));
}

export const embeddings: Row = {
  rounds: 3,
  async *run(bench) {
    yield await rate(bench, 384);
    yield await rate(bench, 1536);
    yield* memory(bench);
  },
};
