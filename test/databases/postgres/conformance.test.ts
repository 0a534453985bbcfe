import { usePostgres } from '../../support/postgres.ts';
import { conforms } from '../conformance.ts';

const createDatabase = usePostgres();

conforms('Postgres', async () => {
  const { name, url, sql } = await createDatabase('create table things (id int primary key, title text)');
  return {
    name,
    url,
    put: (things) =>
      sql(
        'insert into things select * from json_populate_recordset(null::things, $1) on conflict (id) do update set title = excluded.title',
        [JSON.stringify(things)],
      ),
    remove: (ids) => sql('delete from things where id = any($1)', [ids]),
    rekey: (from, to) => sql('update things set id = $2 where id = $1', [from, to]),
    all: () => sql('select * from things'),
    loseHistory: (slot) => sql('select pg_drop_replication_slot($1)', [slot]),
  };
});
