import type { ClientBase } from 'pg';
import type { RelayTransaction } from '../../../events/formats/postgres-relay.ts';
import { TRUNCATED } from '../../../events/formats/relayed.ts';
import { createTypeLookup, zonelessAmong } from '../kinds.ts';
import { describeTable } from '../tables.ts';
import type { Relayed } from './encode.ts';
import { operationOf, type StreamedTable } from './operations.ts';
import type { Frame, Relation } from './pgoutput.ts';

/** Turns the frames of one stream, in order, into changes. */
export class Translator {
  /** Once every change so far is in the queue, this position may be confirmed. */
  reached = 0n;
  /** The transaction whose commit has yet to come. */
  open: RelayTransaction | undefined;
  readonly #catalog: ClientBase;
  readonly #lookUpTypes = createTypeLookup();
  readonly #tables = new Map<number, StreamedTable>();

  constructor(catalog: ClientBase) {
    this.#catalog = catalog;
  }

  async translate(frames: readonly Frame[]): Promise<Relayed[]> {
    const changes: Relayed[] = [];
    for (const frame of frames) {
      if (frame.tag === 'relation') {
        this.#tables.set(frame.oid, await this.#describe(frame));
      } else if (frame.tag === 'begin') {
        this.open = [String(frame.commitLsn), String(frame.transaction), frame.time];
      } else if (frame.tag === 'commit' || frame.tag === 'keepalive') {
        if (frame.tag === 'commit') this.open = undefined;
        // A keepalive tells how far the server has read, so the slot advances while these tables are idle.
        if (!this.open && frame.end > this.reached) this.reached = frame.end;
      } else {
        for (const oid of frame.tag === 'truncate' ? frame.oids : [frame.oid]) {
          const table = this.#tables.get(oid) as StreamedTable;
          const operation = frame.tag === 'truncate' ? TRUNCATED : operationOf(frame, table);
          changes.push({
            table: table.described,
            rowKey: table.rowKey,
            transaction: this.open as RelayTransaction,
            lsn: frame.lsn,
            operation,
          });
        }
      }
    }
    return changes;
  }

  async #describe({ oid, schema, name, hasFullIdentity, columns }: Relation): Promise<StreamedTable> {
    const sent = columns.map((column) => column.name);
    const types = await this.#lookUpTypes(
      this.#catalog,
      columns.map(({ type }) => type),
    );
    // A query returns these, so they count as gaps.
    const { rows: unsent } = await this.#catalog.query<{ name: string }>(
      `select attname as name from pg_attribute
       where attrelid = $1 and attgenerated <> '' and not attisdropped and attname <> all($2)`,
      [oid, sent],
    );
    // A partition's changes come under its table's identity, but hold only what its own identity covers.
    const table = await describeTable(this.#catalog, `${schema}.${name}`);
    const inEveryPartition = table && table.parts.length > 1 ? table.identity : sent;
    // Any identity but a full one is a unique key, as of the change itself.
    const key = hasFullIdentity
      ? table?.unique.find((index) => index.every((column) => sent.includes(column)))
      : columns.filter(({ inIdentity }) => inIdentity).map((column) => column.name);
    const zoneless = zonelessAmong(sent, types);
    return {
      described: {
        schema,
        name,
        columns: [...sent, ...unsent.map((column) => column.name)],
        kinds: [...types.map(({ kind }) => kind), ...unsent.map(() => 'text' as const)],
        ...(zoneless.length > 0 && { zoneless }),
      },
      inIdentity: columns.map((column) => column.inIdentity && inEveryPartition.includes(column.name)),
      rowKey: (key ?? []).map((column) => sent.indexOf(column)),
      isAllFull: hasFullIdentity && sent.every((column) => table?.identity.includes(column)),
    };
  }
}
