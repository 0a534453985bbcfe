import type { TableMapEntry, TableMapEvent } from '@vlasky/zongji';
import type { RelayTable } from '../../../events/formats/relayed.ts';
import { columnOf, zonelessAmong } from '../forms.ts';
import { quoteTable } from '../sql.ts';
import { type Corrections, corrected, withoutHashes } from './corrections.ts';
import { ImageReader } from './images.ts';
import { readingOf } from './values/readings.ts';

/** A table as it was when its rows were logged. */
export interface Layout {
  table: RelayTable;
  /** The places of its primary key's columns. */
  rowKey: readonly number[];
  reader: ImageReader;
}

/** `described` is from the catalog if the table has one of MariaDB's old times, whose precision is not logged. */
export function layoutOf(
  event: TableMapEvent,
  described: TableMapEntry | undefined,
  corrections: Corrections | undefined,
): Layout {
  const own = corrections?.get(quoteTable({ schema: event.schemaName, name: event.tableName }));
  const schemas = event.buildColumnSchemas().map((schema) => corrected(schema, own?.get(schema.COLUMN_NAME)));
  const logged = schemas.map((schema) => columnOf(schema.COLUMN_NAME, schema.COLUMN_TYPE));
  const columns = corrections ? withoutHashes(logged, own) : logged;
  const declared = described?.columnSchemas ?? [];
  const readings = schemas.map((schema, at) =>
    readingOf({
      type: event.columnTypes[at] as number,
      metadata: event.columnsMetadata[at] ?? {},
      schema,
      declaredType: (declared.find((one) => one.COLUMN_NAME === schema.COLUMN_NAME) ?? declared[at] ?? schema)
        .COLUMN_TYPE,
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
