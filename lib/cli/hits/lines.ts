import { isObject } from '../../json/object.ts';
import type { Found, FoundHit } from '../../search/words/find.ts';
import { counted } from '../../words.ts';
import type { Line } from '../output.ts';
import { columnsOf } from '../terminal.ts';
import { excerpt } from './excerpt.ts';
import { harmless, type Piece, piecesOf } from './pieces.ts';

interface Screen {
  width: number;
  colour: boolean;
}

/** Each hit is its id and a line for each field. The total comes last, where it cannot scroll away. */
export function linesOf({ total, hits }: Found, screen: Screen): Line[] {
  const shown = hits.length < total ? `, ${hits.length} shown. For more, raise --limit` : '';
  return [...hits.flatMap((hit) => [...hitLines(hit, screen), '']), `${counted(total, 'hit')}${shown}.`];
}

/** Of a field that was searched by meaning, only the nearest chunk is shown. */
function hitLines({ id, source, matches, chunk }: FoundHit, { width, colour }: Screen): Line[] {
  const fields = [...valuesByPath(source)].map(([path, all]) => {
    const isChunk = path === chunk?.field;
    const values = isChunk ? [chunk.text] : all;
    const label = isChunk ? `${path}[${chunk.index}]` : path;
    const ranges = new Map(
      matches.filter(({ field }) => field === path).map((one) => [one.value, one.ranges]),
    );
    const name = excerpt(piecesOf(label), Math.floor(width / 3), colour)[0]?.text ?? '';
    const pieces = values.flatMap((value, at): Piece[] => [
      ...(at > 0 ? [{ text: ', ' }] : []),
      ...piecesOf(value, ranges.get(value)),
    ]);
    return { name, pieces };
  });
  const column = fields.reduce((widest, { name }) => Math.max(widest, columnsOf(name)), 0);
  return [
    // Never cut, since it is what people copy.
    [{ text: harmless(id), style: 'heading' }],
    ...fields.map(
      ({ name, pieces }): Line => [
        { text: `  ${name}${' '.repeat(column - columnsOf(name))}  `, style: 'label' },
        ...excerpt(pieces, width - column - 4, colour),
      ],
    ),
  ];
}

/** The objects of an array share their lines, as `cast.name`. What is null or empty is left out. */
function valuesByPath(value: unknown, path = '', found = new Map<string, string[]>()): Map<string, string[]> {
  if (Array.isArray(value)) for (const item of value) valuesByPath(item, path, found);
  else if (isObject(value)) {
    for (const [name, member] of Object.entries(value))
      valuesByPath(member, path ? `${path}.${name}` : name, found);
  } else if (value !== null && value !== '') {
    const values = found.get(path) ?? [];
    values.push(String(value));
    found.set(path, values);
  }
  return found;
}
