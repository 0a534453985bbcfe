import { ConfigError, defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { idOf, keyOf, keyOfId } from '../../lib/config/ids.ts';

const fields = { name: field.keyword() };
const flat = defineIndex('flat', { fields });
const family = defineIndex('family', { fields, relations: { parent: ['child'], child: ['grandchild'] } });
const parent = () => 1;
const make = (options = {}, type = 'things') =>
  transformer(type, { index: flat, key: 'id', row: z.object({}), document: () => ({}), ...options });

describe('a mistake in a transformer names it and the fix', () => {
  it.each([
    [{ keys: 'id' }, 'there is no option "keys"'],
    [{ index: 'flat' }, 'defineIndex()'],
    [{ key: [] }, '`key` must be'],
    [{ key: {} }, '`key` must be'],
    [{ key: { id: 'uuid' } }, '{ id: column.uuid() }'],
    [{ owns: true }, '`owns` must be a function of the key'],
    [{ follows: { 'lines_*': 'id' } }, '`follows` takes no pattern'],
    [{ row: {} }, 'zod schema'],
    [{ document: undefined }, '`document` must be a function'],
    [{ idPrefix: 'a:b' }, 'without ":"'],
    [{ relation: 'parent' }, 'has no `relations`'],
    [{ index: family }, 'one of parent, child, grandchild'],
    [{ index: family, relation: 'child' }, 'Add `parent`'],
    [{ index: family, relation: 'parent', parent }, 'Remove `parent`'],
    [{ index: family, relation: 'grandchild', parent }, 'Add `root`'],
    [{ index: family, relation: 'child', parent, root: parent }, 'only a grandchild'],
    [{ index: family, relation: 'parent', routing: parent }, 'Remove `routing`'],
    [{ order: 'time' }, "'log', 'transport', 'reload'"],
    [{ order: 'reload' }, 'Add `from`'],
    [{ follows: { lines: 'id' }, order: 'log' }, 'Remove `order`'],
    [{ follows: { lines: 'id' }, key: ['a', 'b'] }, 'the whole key'],
    [{ follows: { lines: { by: 'id', columns: [] } }, key: ['a', 'b'] }, 'follows.lines.by must be a column'],
    [{ follows: { lines: { columns: ['n'] } } }, 'follows.lines.by must be'],
    [{ follows: { lines: { by: 'id' } } }, 'follows.lines.columns must be a list'],
    [{ follows: { lines: { by: 'id', columns: 'n' } } }, 'follows.lines.columns must be a list'],
    [{ follows: { lines: { by: 'id', columns: [1] } } }, 'follows.lines.columns must be a list'],
    [{ follows: { lines: { by: 'id', column: ['n'] } } }, 'follows.lines has no option "column"'],
  ])('%o', (options, remedy) => {
    expect(() => make(options)).toThrow(ConfigError);
    expect(() => make(options)).toThrow('Transformer "things"');
    expect(() => make(options)).toThrow(remedy);
  });
});

describe('a mistake in defineSync names the fix', () => {
  it.each([
    ['no transformers', { transformers: [] }, 'at least one'],
    ['a negative epoch', { epoch: -1 }, '`epoch`'],
    ['an unknown option', { epock: 1 }, '"epock"'],
    ['a bad duration', { lifecycle: { rollbackWindow: 'a day' } }, 'such as "30d"'],
    ['a shared index', { transformers: [make(), make({ idPrefix: 'b' }, 'others')] }, '`idPrefix`'],
    [
      'one name twice',
      { transformers: [make(), make({ index: defineIndex('flat', { fields }) })] },
      'named "flat"',
    ],
  ])('%s', (_, options, remedy) => {
    expect(() => defineSync({ transformers: [make()], ...options })).toThrow(remedy);
  });
});

describe('an id', () => {
  const composite = make({ key: ['a', 'b'], idPrefix: 'line' });

  it('is the prefix and the escaped values, and gives the key back', () => {
    const key = keyOf(composite, { b: '50%3A:', a: 9007199254740993n });
    expect(idOf(composite, key)).toBe('line:9007199254740993:50%253A%3A');
    expect(keyOfId(composite, idOf(composite, key))).toEqual(key);
  });

  it('is the same for a number and its text', () => {
    expect(keyOf(make(), { id: 17 })).toEqual(keyOf(make(), { id: '17' }));
  });

  it.each(['line:1', 'other:1:2', 'line:1:2:3', 'line:1:50%'])('%s is outside the scheme', (id) => {
    expect(keyOfId(composite, id)).toBeUndefined();
  });
});
