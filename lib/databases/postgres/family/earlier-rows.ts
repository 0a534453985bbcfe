import type { ClientBase } from 'pg';
import type { RelayTransaction } from '../../../events/formats/postgres-relay.ts';
import type { RelayTable } from '../../../events/formats/relayed.ts';
import { createTypeLookup, zonelessAmong } from '../kinds.ts';
import { AS_PRINTED } from '../read/session.ts';
import type { Relayed } from '../replication/encode.ts';
import { pageClause, quote } from '../sql.ts';
import { type FamilyTable, relationOf } from './candidates.ts';
import type { Unsent } from './memory.ts';

const PAGE_SIZE = 200;
/** Live changes wait while a table's rows are sent, and a relay that ends meanwhile begins the table again. */
const MOST_BYTES = 64 * 1024 * 1024;

const PARTS = 'select $1::oid union select relid from pg_partition_tree($1::oid)';

/** The transactions that may have written the table before it was published. The log will not show what they wrote. */
export async function writersOf(client: ClientBase, { oid }: FamilyTable): Promise<string[]> {
  const { rows } = await client.query<{ id: string }>(
    `select distinct virtualtransaction as id from pg_locks
     where relation in (${PARTS}) and mode not in ('AccessShareLock', 'RowShareLock', 'ShareUpdateExclusiveLock')
       and database = (select oid from pg_database where datname = current_database())`,
    [oid],
  );
  return rows.map(({ id }) => id);
}

/** Whether the relay can send the table's rows itself. After a restore, the log may have begun again. */
export async function isSendable(client: ClientBase, { oid, lsn }: Unsent): Promise<boolean> {
  const { rows } = await client.query<{ is: boolean }>(
    `select has_table_privilege($1::oid, 'select') and not row_security_active($1::oid)
       and $2::numeric <= pg_current_wal_insert_lsn() - '0/0'
       and (select sum(pg_table_size(oid)) from (${PARTS}) as part(oid)) <= $3 as "is"`,
    [oid, lsn, MOST_BYTES],
  );
  return rows[0]?.is === true;
}

/** The table's rows, as inserts that come before each of its changes in the log. */
export async function* earlierRows(
  client: ClientBase,
  table: FamilyTable,
  { key, lsn }: Unsent,
): AsyncGenerator<Relayed[], void> {
  const lookUpTypes = createTypeLookup();
  const transaction: RelayTransaction = [lsn, '', Date.now()];
  for (let after: (string | null)[] = []; ; ) {
    const { rows, fields } = await client.query<(string | null)[]>({
      text: `select * from ${relationOf(table)} ${pageClause(key.map(quote), after.length > 0, 1)}`,
      values: [PAGE_SIZE, ...after],
      rowMode: 'array',
      types: AS_PRINTED,
    });
    const columns = fields.map(({ name }) => name);
    const types = await lookUpTypes(
      client,
      fields.map(({ dataTypeID }) => dataTypeID),
    );
    const { $schema: schema, $table: name } = table.member;
    const described: RelayTable = {
      schema,
      name,
      columns,
      kinds: types.map(({ kind }) => kind),
      zoneless: zonelessAmong(columns, types),
    };
    yield rows.map((row) => ({
      table: described,
      rowKey: [],
      transaction,
      lsn: 0n,
      operation: ['insert', row],
    }));
    if (rows.length < PAGE_SIZE) return;
    after = key.map((column) => rows.at(-1)?.[columns.indexOf(column)] ?? null);
  }
}
