import type { ColumnInfo, ColumnSchema, TableMapEntry, TableMapEvent } from '@vlasky/zongji';
import { type Cell, type RelayTable, UNSENT } from '../../../events/formats/relayed.ts';
import { bitsText, type Column, columnOf, floatText, timeText, zonelessAmong } from '../forms.ts';
import { quoteTable } from '../sql.ts';
import { DECODINGS } from './charsets.ts';
import { type Corrections, corrected, withoutHashes } from './corrections.ts';
import { decimalShape } from './decimals.ts';
import { inet6Text } from './inet6.ts';
import { jsonText } from './json.ts';
import { loggedMomentText, loggedTimeText } from './times.ts';

/** A table as it was when its rows were logged. */
export interface Layout {
  table: RelayTable;
  /** The places of its primary key's columns. */
  rowKey: readonly number[];
  /** For the driver. Where it would lose something, or is slow, this has it give the bytes instead. */
  entry: TableMapEntry;
  /** `present` has a bit for each column that the image holds. */
  cellsOf(image: Record<string, unknown>, present: Buffer): Cell[];
}

/** The log's numbers for types. */
const [YEAR, BIT, DATETIME2, TIME2, JSON_TYPE, DECIMAL, BLOB, GEOMETRY] = [
  13, 16, 18, 19, 245, 246, 252, 255,
];

type Spelling = (value: never) => string;

export function layoutOf(
  event: TableMapEvent,
  given: TableMapEntry,
  corrections: Corrections | undefined,
): Layout {
  const own = corrections?.get(quoteTable({ schema: event.schemaName, name: event.tableName }));
  const schemas = given.columnSchemas
    .slice(0, event.columnCount)
    .map((schema) => corrected(schema, own?.get(schema.COLUMN_NAME)));
  const logged = schemas.map((schema) => columnOf(schema.COLUMN_NAME, schema.COLUMN_TYPE));
  const columns = corrections ? withoutHashes(logged, own) : logged;
  const readings = (given.columns ?? []).map((info, at) =>
    // A number for a name, since a column may be called `__proto__`. As text, it would be converted for each row.
    readingOf(
      { ...info, name: at as never, charset: schemas[at]?.CHARACTER_SET_NAME ?? null },
      logged[at] as Column,
      schemas[at]?.COLUMN_TYPE,
    ),
  );
  const spellings = readings.slice(0, columns.length).map(([, spell]) => spell);
  const zoneless = zonelessAmong(columns);
  return {
    table: {
      schema: event.schemaName,
      name: event.tableName,
      columns: columns.map(({ name }) => name),
      kinds: columns.map(({ form }) => form.kind),
      ...(zoneless.length > 0 && { zoneless }),
    },
    rowKey: event.primaryKey ?? [],
    entry: {
      ...given,
      columnSchemas: schemas.map(withInet6AsBytes),
      columns: readings.map(([info]) => info),
    },
    cellsOf(image, present) {
      const cells = new Array<Cell>(spellings.length);
      for (let at = 0; at < cells.length; at++) {
        const value = image[at];
        if (value !== null) cells[at] = (spellings[at] as Spelling)(value as never);
        else cells[at] = (present[at >> 3] as number) & (1 << (at & 7)) ? null : UNSENT;
      }
      return cells;
    },
  };
}

const base64 = (bytes: Buffer): string => bytes.toString('base64');

function withInet6AsBytes(schema: ColumnSchema): ColumnSchema {
  return schema.COLUMN_TYPE === 'inet6' ? { ...schema, COLUMN_TYPE: 'binary(16)' } : schema;
}

function readingOf(info: ColumnInfo, { name, form, width }: Column, type?: string): [ColumnInfo, Spelling] {
  if (type === 'inet6') return [info, inet6Text];
  const asBlob = { ...info, type: BLOB, charset: null };
  if (info.type === JSON_TYPE) return [asBlob, jsonText];
  if (info.type === GEOMETRY) return [asBlob, base64];
  if (info.type === YEAR) return [info, (year: number) => String(year === 1900 ? 0 : year)];
  const asBytes = (size: number): ColumnInfo => ({ ...info, type: BIT, metadata: { bits: 8 * size } });
  const decimals = Number(info.metadata?.decimals);
  const fraction = Math.ceil(decimals / 2);
  if (info.type === TIME2) return [asBytes(3 + fraction), (bytes: Buffer) => timeText(loggedTimeText(bytes))];
  if (info.type === DATETIME2) return [asBytes(5 + fraction), loggedMomentText];
  if (info.type === DECIMAL) {
    const { size, text } = decimalShape(Number(info.metadata.precision), decimals);
    return [asBytes(size), text];
  }
  switch (form.name) {
    case 'bytes':
      return [info, base64];
    case 'bits':
      return [info, (bytes: Buffer) => bitsText(bytes, width)];
    case 'float':
      return [info, floatText];
    case 'time':
      return [info, timeText];
    case 'label':
      return [info, (label?: string) => label ?? ''];
    case 'text': {
      const decoding = DECODINGS.get(info.charset);
      return [
        decoding ? { ...info, charset: decoding.charset } : info,
        (text: unknown) => {
          if (typeof text === 'string') return decoding ? decoding.respell(text) : text;
          throw new Error(`the character set of the column "${name}" is unknown. Convert it to utf8mb4`);
        },
      ];
    }
    default:
      return [info, String];
  }
}
