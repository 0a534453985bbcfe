import { inflateRawSync, inflateSync } from 'node:zlib';
import type { ColumnSchema } from '@vlasky/zongji';
import { hyphenated } from '../../../../uuid.ts';
import { inet6Text } from './addresses.ts';
import { textSpelling } from './charsets.ts';
import { type Spelling, sliced } from './spelling.ts';

export const base64Text: Spelling = (bytes, start, end) => bytes.toString('base64', start, end);

/** Of a column that is logged as a length and that many bytes. */
export function stringSpelling(schema: ColumnSchema): Spelling {
  const { COLUMN_NAME: name, COLUMN_TYPE: type, CHARACTER_SET_NAME: charset } = schema;
  if (type === 'uuid') return padded(16, (value) => hyphenated(value.toString('hex')));
  if (type === 'inet4') return padded(4, (value) => value.join('.'));
  if (type === 'inet6') return padded(16, inet6Text);
  const width = /^binary\((\d+)/.exec(type)?.[1];
  if (width) return padded(Number(width), (value) => value.toString('base64'));
  return charset === null ? base64Text : textSpelling(charset, name);
}

/** The log leaves out the zeros at the end. */
function padded(width: number, spell: (value: Buffer) => string): Spelling {
  return sliced((value) => spell(Buffer.concat([value], width)));
}

/** MariaDB's COMPRESSED. The first byte says whether the rest is deflated, how, and how many bytes hold its size. */
export function inflating(text: Spelling): Spelling {
  return (bytes, start, end) => {
    if (start === end) return '';
    const header = bytes.readUInt8(start);
    if (header < 0x80) return text(bytes, start + 1, end);
    const value = (header & 8 ? inflateRawSync : inflateSync)(bytes.subarray(start + 1 + (header & 7), end));
    return text(value, 0, value.length);
  };
}
