import { RELAY_VERSION, type RelayChange } from '../../../events/formats/mongodb-relay.ts';
import { bytesOf, encode } from '../../relay/encode.ts';
import type { Relayed } from './translate.ts';

/** No id is this long, so it is enough of a token to tell two changes of one document apart. */
const TOKEN_CHARACTERS = 2_048;

export function messageOf(era: number, changes: readonly Relayed[]): string {
  return encode({ tailraceMongodb: RELAY_VERSION, era, changes: changes.map(({ change }) => change) });
}

export function shrink(relayed: Relayed, excess: number): Relayed {
  return { ...relayed, change: shrunk(relayed, excess) };
}

/** Without its largest fields; or else with only those that name it; or else with none, for a worker to reject. */
function shrunk({ change, steady }: Relayed, excess: number): RelayChange {
  const fields = Object.entries(change.row ?? {});
  const largestFirst = fields
    .filter(([name]) => !steady.includes(name))
    .map(([name, value]) => ({ name, bytes: bytesOf(value) }))
    .sort((a, b) => b.bytes - a.bytes);
  const omitted = new Set<string>();
  let left = excess + bytesOf({ omitted: [] });
  for (const { name, bytes } of largestFirst) {
    if (left <= 0) break;
    omitted.add(name);
    left -= bytes;
  }
  const only = (isKept: (name: string) => boolean): RelayChange['row'] =>
    Object.fromEntries(fields.filter(([name]) => isKept(name)));
  if (left <= 0) return { ...change, row: only((name) => !omitted.has(name)), omitted: [...omitted] };
  const named: RelayChange = { ...change, row: only((name) => steady.includes(name)), omitted: 'unlisted' };
  if (bytesOf(named) <= bytesOf(change) - excess) return named;
  const [seconds, increment, token] = change.at;
  return { ...named, at: [seconds, increment, token.slice(0, TOKEN_CHARACTERS)], row: {}, old: undefined };
}
