import { isDeepStrictEqual } from 'node:util';
import type { Sync } from '../../../config/sync.ts';
import type { RelayChange } from '../../../events/formats/mongodb-relay.ts';
import { ownsTable } from '../../../sync/owns.ts';
import { usesOf } from '../../../sync/table-uses.ts';
import { steadyColumnsOf } from '../../relay/interest.ts';
import type { Driver } from '../server.ts';
import { extendedDocument } from '../values.ts';
import type { StreamEvent } from './watch.ts';

export interface Relayed {
  change: RelayChange;
  /** The fields that name its documents, which are never left out. */
  steady: readonly string[];
}

/** Turns an event into what the workers need of it, which may be nothing. */
export function translator(driver: Driver, sync: Sync): (event: StreamEvent) => Relayed[] {
  const known = new Map<string, string[] | undefined>();

  /** Undefined if no transformer takes the collection. */
  function steadyIn(db: string, coll: string): string[] | undefined {
    const name = `${db}.${coll}`;
    if (!known.has(name)) {
      const uses = usesOf(sync, coll, [db]).filter(
        ({ transformer, family }) => !family || ownsTable(transformer, family.member),
      );
      known.set(name, uses.length > 0 ? [...new Set(['_id', ...uses.flatMap(steadyColumnsOf)])] : undefined);
    }
    return known.get(name);
  }

  function about(event: StreamEvent, namespace: StreamEvent['ns'], op: RelayChange['op']): Relayed[] {
    const steady = namespace && steadyIn(namespace.db, namespace.coll);
    if (!steady) return [];
    const at: RelayChange['at'] = [event.clusterTime.t, event.clusterTime.i, event._id._data.toUpperCase()];
    return [{ change: { op, ns: [namespace.db, namespace.coll], at }, steady }];
  }

  function ofDocument(event: StreamEvent): Relayed[] {
    const { operationType, ns, documentKey, fullDocument, fullDocumentBeforeChange: before } = event;
    // An update's lookup finds nothing if the document has gone since. Whatever brings it back ranks higher.
    const op = operationType === 'insert' ? operationType : fullDocument ? 'update' : 'delete';
    const [relayed] = about(event, ns, op);
    if (!relayed) return [];
    const { change, steady } = relayed;
    change.row = extendedDocument(driver, fullDocument ?? { ...documentKey, ...before });
    // A replace may spell `_id` anew, as 2.5 for 2.50. The event's key still has the spelling of the former id.
    const key = extendedDocument(driver, { _id: documentKey?._id });
    if (!isDeepStrictEqual(key._id, change.row._id)) change.old = key;
    if (op === 'insert' || steady.length === 1) return [relayed];
    if (!before) return [relayed, ...about(event, ns, 'unimaged')];
    if (op === 'update') change.old = extendedDocument(driver, before);
    return [relayed];
  }

  return (event) => {
    if (event.documentKey) return ofDocument(event);
    if (event.operationType === 'drop') return about(event, event.ns, 'dropped');
    // Documents leave the one name and come to the other, with no event for any of them.
    if (event.operationType === 'rename')
      return [event.ns, event.to].flatMap((ns) => about(event, ns, 'renamed'));
    return [];
  };
}
