import { expect, it } from 'vitest';
import { updateOf } from '../../lib/databases/relay/encode.ts';
import { mergeUpdates } from '../../lib/databases/relay/merge.ts';
import { SAME } from '../../lib/events/formats/relayed.ts';

const table = { schema: 'public', name: 'orders', columns: ['id', 'customer'], kinds: ['text', 'text'] };

it.each([
  [['a', 'b', 'c'], 'a'],
  [['a', 'b', 'a', 'c'], 'a'],
  [[null, 'b', 'c', 'c'], null],
  [['a', 'b', 'a'], 'b'],
  [['a', 'b', 'a', 'a'], 'b'],
  [['a', 'a', 'a'], SAME],
])('of the values %j, a merged update has %j as the old one', (values, old) => {
  const changes = values.slice(1).map((value, at) => ({
    table,
    rowKey: [0],
    transaction: {},
    operation: updateOf(['1', values[at]], ['1', value]),
  }));
  expect(mergeUpdates(changes, () => [0]).map(({ operation }) => operation)).toEqual([
    ['update', ['1', values.at(-1)], [SAME, old]],
  ]);
});
