import type { AnyBinlogEvent, BinlogEventByTypeName, QueryEvent, TableMapEvent } from '@vlasky/zongji';
import { messageOf } from '../../../errors.ts';
import type { MysqlPlace, MysqlTransaction } from '../../../events/formats/mysql-relay.ts';
import { type RelayOperation, TRUNCATED } from '../../../events/formats/relayed.ts';
import type { RelayedRow } from '../../relay/encode.ts';
import type { TableName } from '../sql.ts';
import type { Corrections } from './corrections.ts';
import type { Cursor } from './cursor.ts';
import type { Dump, LogEvent } from './dump.ts';
import { type Layout, layoutOf } from './layout.ts';
import { type Losses, UNREAD } from './losses.ts';
import type { RowsEvent } from './rows-event.ts';
import type { Scope } from './scope.ts';
import { effectOf } from './statements.ts';
import { type Held, PreparedTransactions } from './xa.ts';

export interface Logged extends RelayedRow {
  transaction: MysqlTransaction;
  place: MysqlPlace;
}

export type Gtid = string | BinlogEventByTypeName<'MariadbGtid'>;

interface Open {
  transaction: MysqlTransaction;
  gtid: Gtid | undefined;
  /** It ends with a commit of its own. Any other is one statement. */
  isBegun: boolean;
  /** Those of its tables whose rows are read, by id. */
  tables: Map<number, Layout>;
  place: MysqlPlace;
  /** Of an XA transaction, whose rows are logged before it is known whether it commits. */
  held?: Held;
}

/** An event's offset has 32 bits, which a transaction can outgrow. */
const OFFSETS = 2 ** 32;
/** The server gives a table a new id whenever it opens it again. */
const MOST_LAYOUTS = 10_000;
const REASONS = { write: UNREAD.statement, replace: UNREAD.replaced, alter: UNREAD.altered };

const tablesOf = ({ tables }: Open): TableName[] => [...tables.values()].map(({ table }) => table);

/** Turns the events of one dump, in order, into changes. */
export class Translator {
  changes: Logged[] = [];
  corrections: Corrections | undefined;
  /** A statement may have changed a table since `corrections` were read. */
  isOutdated = false;
  readonly prepared = new PreparedTransactions();
  /** When the last transaction began, and how many have ended. */
  time = 0;
  ended = 0;
  readonly #era: number;
  readonly #scope: Scope;
  readonly #cursor: Cursor<Gtid>;
  readonly #losses: Losses;
  /** Null for a table that is not wanted. */
  readonly #layouts = new Map<number, Layout | null>();
  #open: Open | undefined;

  constructor(era: number, scope: Scope, cursor: Cursor<Gtid>, losses: Losses) {
    this.#era = era;
    this.#scope = scope;
    this.#cursor = cursor;
    this.#losses = losses;
  }

  get isInTransaction(): boolean {
    return this.#open !== undefined;
  }

  take(event: LogEvent, { tables }: Dump): void {
    if (event.getTypeName() !== 'Rows') this.#take(event as AnyBinlogEvent, tables);
    else if (this.#open) this.#rows(this.#open, event as RowsEvent);
  }

  #take(event: AnyBinlogEvent, described: Dump['tables']): void {
    const as = <Name extends ReturnType<AnyBinlogEvent['getTypeName']>>() =>
      event as BinlogEventByTypeName<Name>;
    const type = event.getTypeName();
    if (type === 'Gtid' || type === 'AnonymousGtid' || type === 'MariadbGtid') {
      if (this.#layouts.size > MOST_LAYOUTS) this.#forget(described);
      this.#begin(event, type);
    } else if (type === 'Rotate') this.#cursor.announce(as<'Rotate'>().binlogName);
    else if (type === 'Format') {
      // The server may have been restarted: it then numbers its tables anew, and may have left a transaction unfinished.
      this.#open = undefined;
      this.#forget(described);
      this.#cursor.beginFile(event.timestamp);
      this.#cursor.passTo(event.nextPosition);
    } else if (!this.#open)
      this.#cursor.passTo(
        event.nextPosition,
        type === 'Heartbeat' ? as<'Heartbeat'>().binlogName : undefined,
      );
    else if (type === 'TableMap') this.#map(this.#open, as<'TableMap'>());
    else if (type === 'Query') this.#statement(this.#open, as<'Query'>());
    else if (type === 'PartialUpdateRows') this.#lose(tablesOf(this.#open), UNREAD.partial);
    else if (type === 'TransactionPayload') this.#losses.add(this.#scope.typesIn(), UNREAD.compressed);
    else if (type === 'XaPrepare') this.#prepare(this.#open, as<'XaPrepare'>().onePhase);
    if (type === 'Xid' || type === 'XaPrepare' || type === 'TransactionPayload') this.#end(event);
  }

  #forget(described: Dump['tables']): void {
    for (const id of Object.keys(described)) delete described[Number(id)];
    this.#layouts.clear();
  }

  #begin(event: AnyBinlogEvent, type: string): void {
    const maria = type === 'MariadbGtid' ? (event as Exclude<Gtid, string>) : undefined;
    const gtid = type === 'AnonymousGtid' ? undefined : event.gtid;
    const { file, offset } = this.#cursor.point;
    this.time = event.timestamp;
    this.#open = {
      transaction: [this.#era, file, event.nextPosition || offset, gtid ?? '', event.timestamp],
      gtid: maria ?? gtid,
      isBegun: maria?.standalone === false,
      tables: new Map(),
      place: [0, 0],
      held: maria?.preparedXa ? this.prepared.begin() : undefined,
    };
  }

  #end({ nextPosition }: AnyBinlogEvent): void {
    this.#cursor.commit(this.#open?.gtid, nextPosition);
    this.#open = undefined;
    this.ended++;
  }

  #map(open: Open, event: TableMapEvent): void {
    const { tableId, schemaName: schema, tableName: name, columnNames: columns, primaryKey } = event;
    open.tables.delete(tableId);
    if (!columns) this.#lose([{ schema, name }], UNREAD.unnamed);
    else if (!this.#layouts.has(tableId)) {
      const isWanted = this.#scope.typesOf({ schema, name }, { columns, hasKey: !!primaryKey }).length > 0;
      this.#layouts.set(tableId, isWanted ? layoutOf(event, this.corrections) : null);
    }
    const layout = columns && this.#layouts.get(tableId);
    if (layout) open.tables.set(tableId, layout);
  }

  #rows(open: Open, event: RowsEvent): void {
    const layout = open.tables.get(event.tableId);
    if (!layout) return;
    const { table, rowKey } = layout;
    const operations = this.#operationsIn(open, layout, event);
    if (open.held) {
      this.prepared.hold(
        open.held,
        operations.map((operation) => ({ table, rowKey, operation })),
        event.size,
      );
      return;
    }
    // By offset, so that a row's place does not depend on which other tables are relayed.
    let bytes = event.nextPosition === 0 ? open.place[0] : event.nextPosition - open.transaction[2];
    while (bytes < open.place[0]) bytes += OFFSETS;
    if (bytes > open.place[0]) open.place = [bytes, 0];
    for (const operation of operations) this.#add(open, layout, operation);
  }

  /** An event that cannot be read would otherwise hold up every table, at every start. */
  #operationsIn({ held }: Open, { table, reader }: Layout, event: RowsEvent): RelayOperation[] {
    try {
      return reader.operationsIn(event);
    } catch (error) {
      held?.unheld.add(table);
      this.#lose([table], UNREAD.undecoded(messageOf(error)));
      return [];
    }
  }

  #add(open: Open, { table, rowKey }: Pick<Layout, 'table' | 'rowKey'>, operation: RelayOperation): void {
    open.place = [open.place[0], open.place[1] + 1];
    this.changes.push({ table, rowKey, operation, transaction: open.transaction, place: open.place });
  }

  #statement(open: Open, event: QueryEvent): void {
    const { query } = event;
    const [, step = '', xid = ''] = /^XA (START|END|COMMIT|ROLLBACK) (\S+)/.exec(query) ?? [];
    if (query === 'BEGIN' || step === 'START') {
      open.isBegun = true;
      if (step) open.held = this.prepared.begin();
    } else if (step === 'END') {
      if (open.held) open.held.xid = xid;
    } else if (step) {
      const held = this.prepared.settle(xid);
      if (step === 'COMMIT' && held) this.#release(open, held);
    } else if (/^ROLLBACK\b/.test(query)) {
      // It is logged only after a write to a table without transactions, and the rows that it undoes with it.
      this.#lose(tablesOf(open), UNREAD.undone);
    } else if (query !== 'COMMIT' && !query.startsWith('SAVEPOINT ')) this.#applyEffect(open, event);
    if (!open.isBegun || query === 'COMMIT' || query === 'ROLLBACK') this.#end(event);
  }

  #applyEffect(open: Open, { query, schema }: QueryEvent): void {
    const effect = effectOf(query, schema);
    if (effect?.did !== 'write') this.isOutdated = true;
    // MySQL logs CREATE TABLE ... SELECT as one transaction, with the rows after this.
    if (/ START TRANSACTION$/.test(query)) open.isBegun = true;
    if (effect?.did === 'drop database')
      this.#losses.add(this.#scope.typesIn(effect.database), UNREAD.dropped);
    else if (effect?.did === 'empty') {
      for (const { schema, name } of effect.tables.flatMap((table) => this.#scope.spelled(table) ?? []))
        this.#add(open, { table: { schema, name, columns: [], kinds: [] }, rowKey: [] }, TRUNCATED);
    } else if (effect?.did === 'add')
      this.#losses.add(
        effect.tables.flatMap((table) => this.#scope.typesReading(table, effect.columns)),
        UNREAD.added,
      );
    else if (effect) this.#lose(effect.tables, REASONS[effect.did]);
  }

  #prepare(open: Open, isOnePhase: boolean): void {
    if (!open.held) return;
    if (isOnePhase) this.#release(open, open.held);
    else this.prepared.keep(open.held);
  }

  #release(open: Open, { rows, unheld }: Held): void {
    for (const row of rows) this.#add(open, row, row.operation);
    this.#lose([...unheld], UNREAD.prepared);
  }

  #lose(tables: readonly TableName[], reason: string): void {
    this.#losses.add(
      tables.flatMap((table) => this.#scope.typesOf(table)),
      reason,
    );
  }
}
