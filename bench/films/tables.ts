import { slicesOf } from '../../lib/slices.ts';
import { text } from '../data/products.ts';
import { ids, seeded } from '../data/random.ts';
import type { Database } from '../harness/database.ts';

const CREATE = `
  create table language (language_id integer primary key, name text not null);
  create table category (category_id integer primary key, name text not null);
  create table actor (actor_id integer primary key, first_name text not null, last_name text not null);
  create table film (
    film_id integer primary key, title text not null, description text not null,
    release_year integer not null, rental_rate numeric(4, 2) not null, language_id integer not null);
  create table film_actor (actor_id integer, film_id integer, primary key (actor_id, film_id));
  create table film_category (film_id integer, category_id integer, primary key (film_id, category_id))`;

/** Every link can be followed both ways by an index. */
const LINK = `
  alter table film add foreign key (language_id) references language;
  alter table film_actor add foreign key (actor_id) references actor, add foreign key (film_id) references film;
  alter table film_category
    add foreign key (category_id) references category, add foreign key (film_id) references film;
  create index on film (language_id);
  create index on film_actor (film_id);
  create index on film_category (category_id)`;

/** The first has 95% of the films, and each of the others 1%. */
export const LANGUAGES = 6;
export const CATEGORIES = 100;

/** As in Pagila, a film has about five actors, and an actor about 27 films. */
export const actorsFor = (films: number): number => Math.ceil(films / 5);

/** From 1 to `count`. */
export const pick = (random: () => number, count: number): number => 1 + Math.floor(random() * count);

/** Pagila's tables for films, with generated rows that depend on their number alone. */
export async function createFilms({ client }: Database, films: number): Promise<void> {
  const random = seeded(films);
  async function insert(
    table: string,
    count: number,
    rowsOf: (id: number) => object | object[],
  ): Promise<void> {
    const sql = `insert into ${table} select * from json_populate_recordset(null::${table}, $1) on conflict do nothing`;
    for (const group of slicesOf(ids(count), 5000))
      await client.query(sql, [JSON.stringify(group.flatMap(rowsOf))]);
  }

  await client.query(CREATE);
  await insert('language', LANGUAGES, (language_id) => ({ language_id, name: text(random, 6) }));
  await insert('category', CATEGORIES, (category_id) => ({ category_id, name: text(random, 6) }));
  await insert('actor', actorsFor(films), (actor_id) => ({
    actor_id,
    first_name: text(random, 5),
    last_name: text(random, 6),
  }));
  await insert('film', films, (film_id) => ({
    film_id,
    title: text(random, 12),
    description: text(random, 90),
    release_year: 1950 + pick(random, 75),
    rental_rate: pick(random, 500) / 100,
    language_id: random() < 0.95 ? 1 : 1 + pick(random, LANGUAGES - 1),
  }));
  await insert('film_actor', films, (film_id) =>
    ids(pick(random, 10)).map(() => ({ film_id, actor_id: pick(random, actorsFor(films)) })),
  );
  await insert('film_category', films, (film_id) => ({ film_id, category_id: pick(random, CATEGORIES) }));
  await client.query(LINK);
  await client.query('vacuum analyze');
}
