import { field } from 'tailrace';
import { expect } from 'vitest';
import { harness } from '../support/harness.ts';
import { vectorFor } from '../support/models.ts';
import { commands, memoryTable } from '../support/operator.ts';
import { putThing, things } from '../support/things.ts';

/** `things`, with a price and an embedded text. */
export function embedded(model, { parameters = {}, index = {}, from, sync } = {}) {
  const fields = {
    price: field.integer().optional(),
    text: (model ? field.embedding(model.embedder, parameters) : field.text()).optional(),
    ...index.fields,
  };
  return things({ index: { settings: { gc_deletes: '0s' }, ...index, fields }, transform: { from }, sync });
}

/** An applied index, and a table whose changes are delivered to it. */
export async function stage(model, options = {}) {
  const table = memoryTable();
  const configure = (other, more = {}) => embedded(other, { from: table.from, ...options, ...more });
  const sync = configure(model);
  const test = await harness(sync);
  let position = 0;
  function change(id: string, row: object) {
    table.set(id, { id, ...row });
    return putThing(id, ++position, row);
  }
  /** What `verify` counts, without the zeros. */
  async function verify(which = sync, more = {}) {
    const report = await commands.verify(test, which, more);
    const kinds = ['missing', 'stale', 'surplus', 'duplicate', 'rejected'];
    return Object.fromEntries(kinds.filter((kind) => report[kind] > 0).map((kind) => [kind, report[kind]]));
  }
  return { ...test, table, sync, configure, change, verify };
}

/** The texts of each document's chunks, once every vector has been found to be this model's for its text. */
export async function chunksIn(test, { embedder: { name, dims } }, index = 'things') {
  const entries = Object.entries(await test.documents(index)).map(([id, { _embeddings }]) => {
    const chunks = Object.values(_embeddings?.text ?? {}).flat();
    for (const { text, vector } of chunks)
      expect(vector, `${id}: ${text}`).toEqual(vectorFor(name, dims, text));
    return [id, chunks.map(({ text }) => text)];
  });
  return Object.fromEntries(entries);
}
