import { Code, literal } from '../../../json/literal.ts';
import { isFieldName } from '../../../mapping/mistakes.ts';
import { mayBeSecret, type Shared } from './fields.ts';
import { LAYOUT, leftOut } from './module.ts';
import type { Scalar, Shape } from './shapes.ts';

/** A field of the index, and the schema that lets through only what it can hold. */
interface Pair {
  field: string;
  schema: string;
}

export interface SampledFields {
  fields: [string, Code][];
  schemas: [string, Code][];
}

const SCALARS: Record<Scalar, Pair> = {
  boolean: { field: 'field.boolean()', schema: 'z.boolean()' },
  // Whole numbers in a sample do not rule out fractions.
  number: { field: 'field.double()', schema: 'z.number()' },
  long: { field: 'field.long({ ignore_malformed: true })', schema: 'z.union([z.int(), z.bigint()])' },
  longOrFraction: { field: 'field.double()', schema: 'z.union([z.number(), z.bigint().transform(Number)])' },
  date: { field: 'date', schema: 'z.string()' },
  code: { field: 'field.keyword({ ignore_above: 256 })', schema: 'z.string()' },
  words: { field: 'text', schema: 'z.string()' },
};

/** An index takes 1,000 fields, of which a text is two. An object with very many names uses them as data. */
const MOST = { fields: 300, members: 50, depth: 4, comments: 40 };

/** The fields that a first configuration takes, and a comment on each of the others. */
export function sampledFields(
  top: ReadonlyMap<string, Shape>,
  shared: Shared,
): SampledFields & { omitted: string[] } {
  const omitted: string[] = [];
  let room = MOST.fields;

  function fieldsOf(members: ReadonlyMap<string, Shape>, path: readonly string[]): SampledFields {
    const kept: SampledFields = { fields: [], schemas: [] };
    for (const [name, shape] of members) {
      const place = [...path, name];
      const pair = objectionTo(name, shape, path.length === 0) ?? pairOf(shape, place);
      if (typeof pair === 'string') omitted.push(leftOut(literal(place.join('.')), pair));
      else {
        kept.fields.push([name, new Code(`${pair.field}.optional()`)]);
        kept.schemas.push([name, new Code(`maybe(${pair.schema})`)]);
      }
    }
    return kept;
  }

  /** Or the reason why there is none. */
  function pairOf(shape: Shape, path: readonly string[]): Pair | string {
    if (shape.kind === 'unknown') return 'the sample has no value';
    if (shape.kind === 'binary') return 'of no use to a search';
    if (shape.kind === 'list') {
      const item = shape.item.kind === 'list' ? 'a list of lists' : pairOf(shape.item, path);
      if (typeof item === 'string') return item;
      return { field: `${item.field}.array()`, schema: `z.array(${item.schema})` };
    }
    if (room-- <= 0) return 'too many fields';
    if (shape.kind !== 'object') {
      const { field } = SCALARS[shape.kind];
      if (field === 'text' || field === 'date') shared.add(field);
      return SCALARS[shape.kind];
    }
    if (path.length > MOST.depth) return 'nested too deeply';
    if (shape.members.size > MOST.members) return 'its names seem to be data';
    const { fields, schemas } = fieldsOf(shape.members, path);
    if (fields.length === 0) return 'nothing in it is taken';
    return {
      field: `field.object(${literal(Object.fromEntries(fields), LAYOUT)})`,
      schema: `z.object(${literal(Object.fromEntries(schemas), LAYOUT)})`,
    };
  }

  const kept = fieldsOf(top, []);
  const more = omitted.splice(MOST.comments).length;
  return { ...kept, omitted: more > 0 ? [...omitted, leftOut(`${more} more`, 'likewise')] : omitted };
}

function objectionTo(name: string, { kind }: Shape, isAtTop: boolean): string | undefined {
  if (
    kind !== 'boolean' &&
    kind !== 'date' &&
    mayBeSecret({ name: name.replace(/[ -]/g, '_'), type: 'text' })
  )
    return 'may be a secret';
  // The engine keeps many such names for itself. And every object seems to have a `constructor`.
  const isReserved = (isAtTop && name.startsWith('_')) || name in Object.prototype;
  return isReserved || !isFieldName(name) ? 'not a name for a field' : undefined;
}
