import { type Engine, path } from '../../engine/engine.ts';
import { layoutsIn } from '../../mapping/embeddings.ts';

export interface WordField {
  path: string;
  /** Where its values are in a document: for a multi-field, its parent. */
  source: string;
  /** The innermost nested field around it, or '' at the top. */
  scope: string;
  /** Text is split into words by the engine, a keyword is not, and `whole` can only be compared as it is. */
  kind: 'text' | 'keyword' | 'whole';
}

type Mapped = {
  type?: string;
  index?: boolean;
  enabled?: boolean;
  properties?: Record<string, Mapped>;
  fields?: Record<string, Mapped>;
};

const KINDS: Record<string, WordField['kind'] | undefined> = {
  text: 'text',
  match_only_text: 'text',
  search_as_you_type: 'text',
  keyword: 'keyword',
  wildcard: 'whole',
  constant_keyword: 'whole',
};

/** Read from the engine, since a definition lacks dynamic fields and may be ahead of what is applied. */
export async function mappingsOf(engine: Engine, index: string, signal?: AbortSignal): Promise<Mapped[]> {
  const generations = await engine.request<Record<string, { mappings: Mapped }>>(
    'GET',
    path`/${index}/_mapping`,
    { signal },
  );
  return Object.values(generations).map(({ mappings }) => mappings);
}

export function holdsVectors(mappings: readonly Mapped[]): boolean {
  return mappings.some((one) => layoutsIn(one).length > 0);
}

/** The chunks of an embedding are not among them, since their text is not indexed. */
export function wordFields(mappings: readonly Mapped[]): WordField[] {
  const fields = new Map<string, WordField>();
  const others = new Set<string>();

  function visit(mapped: Mapped, path: string, source: string, outer: string): void {
    if (mapped.enabled === false) return;
    const scope = mapped.type === 'nested' ? path : outer;
    const kind = mapped.index === false ? undefined : KINDS[mapped.type ?? ''];
    if (kind) fields.set(path, { path, source, scope, kind });
    else others.add(path);
    for (const [name, child] of Object.entries(mapped.fields ?? {}))
      visit(child, `${path}.${name}`, source, scope);
    for (const [name, child] of Object.entries(mapped.properties ?? {})) {
      const inner = path ? `${path}.${name}` : name;
      visit(child, inner, inner, scope);
    }
  }

  for (const one of mappings) visit(one, '', '', '');
  // A pattern fails on a generation in which the field is a number, say.
  return [...fields.values()].map((field) => (others.has(field.path) ? { ...field, kind: 'whole' } : field));
}
