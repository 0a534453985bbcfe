import type { Engine } from '../../lib/engine/engine.ts';

interface Page<Document> {
  _scroll_id: string;
  hits: { hits: { _id: string; _source: Document }[] };
}

/** Throws unless the index holds `rows` documents, each once. `equalsRow` is undefined for one without a row. */
export async function checkIndex<Document>(
  { engine, index }: { engine: Engine; index: string },
  rows: number,
  signal: AbortSignal,
  equalsRow: (id: number, document: Document) => boolean | undefined,
  size = 5000,
): Promise<void> {
  await engine.request('POST', `/${index}/_refresh`);
  const seen = new Set<string>();
  // `_meta` is PGSync's bookkeeping.
  const body = { size, sort: ['_doc'], _source: { excludes: ['_meta'] } };
  let page = await engine.request<Page<Document>>('POST', `/${index}/_search?scroll=5m`, { body });
  while (page.hits.hits.length > 0) {
    for (const { _id, _source } of page.hits.hits) {
      const equal = equalsRow(Number(_id), _source);
      if (equal === undefined || seen.has(_id)) throw new Error(`${index} holds a surplus document, ${_id}.`);
      if (!equal) throw new Error(`Document ${_id} of ${index} differs from its row.`);
      seen.add(_id);
    }
    const next = { scroll: '5m', scroll_id: page._scroll_id };
    page = await engine.request<Page<Document>>('POST', '/_search/scroll', { body: next, signal });
  }
  await engine.request('DELETE', '/_search/scroll', { body: { scroll_id: page._scroll_id } });
  if (seen.size !== rows) throw new Error(`${index} holds ${seen.size} of ${rows} rows.`);
}
