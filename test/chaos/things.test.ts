import { expect, test } from 'vitest';
import { driftOf } from '../../bench/chaos/things/compare.ts';
import { outcomeOf } from '../../bench/chaos/things/report.ts';

const thing = (id, shelf = 1) => ({ id, title: 'a', shelf });
const hit = (id, { routing = '1', title = 'a' } = {}) => ({
  _id: String(id),
  _routing: routing,
  _source: { title, shelf: 1 },
});

test('the run of MySQL and MongoDB fails on each kind of wrong document', () => {
  const things = [...[1, 2, 3, 4, 5].map((id) => thing(id)), thing(6, 0)];
  const hits = [hit(1), hit(3, { title: 'b' }), hit(4, { routing: '2' }), hit(5), hit(5), hit(6), hit(7)];
  const drift = driftOf(things, hits);
  expect(drift).toEqual({ missing: ['2'], stale: ['3', '4'], surplus: ['6', '7'], duplicated: ['5'] });
  expect(outcomeOf(9, 6, { 'relays killed': 0 }, [drift], 1).failures).toHaveLength(6);
  expect(outcomeOf(9, 1, { 'relays killed': 1 }, [driftOf([thing(1)], [hit(1)])], 0).failures).toEqual([]);
});
