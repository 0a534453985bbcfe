import type { TableMapEvent } from '@vlasky/zongji';
import type { RelayTable } from '../../../events/formats/relayed.ts';
import { columnOf, zonelessAmong } from '../forms.ts';
import { quoteTable } from '../sql.ts';
import { type Corrections, corrected, withoutHashes } from './corrections.ts';
import { ImageReader } from './images.ts';
import { labelBytesOf } from './insides.ts';
import { readingOf } from './values/readings.ts';

/** A table as it was when its rows were logged. */
export interface Layout {
  table: RelayTable;
  /** The places of its primary key's columns. */
  rowKey: readonly number[];
  reader: ImageReader;
}

export function layoutOf(event: TableMapEvent, corrections: Corrections | undefined): Layout {
  const own = corrections?.get(quoteTable({ schema: event.schemaName, name: event.tableName }));
  const schemas = event.buildColumnSchemas().map((schema) => corrected(schema, own?.get(schema.COLUMN_NAME)));
  const logged = schemas.map((schema) => columnOf(schema.COLUMN_NAME, schema.COLUMN_TYPE));
  const columns = corrections ? withoutHashes(logged, own) : logged;
  const readings = schemas.map((schema, at) =>
    readingOf({
      // An ENUM or a SET is logged as a string, with its true type beside that.
      type: Number(event.columnsMetadata[at]?.type ?? event.columnTypes[at]),
      metadata: event.columnsMetadata[at] ?? {},
      schema,
      labels: labelBytesOf(event, at),
    }),
  );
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
    reader: new ImageReader(readings, columns.length),
  };
}
