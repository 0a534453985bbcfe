import { transformersOf } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import { NOT_RETROACTIVE } from '../../mapping/diff-parameters.ts';
import type { Difference } from '../../mapping/difference.ts';
import type { Control } from '../../store/control.ts';
import { debtsFor, type NewDebt, sameTransformer } from '../../store/debts.ts';
import type { IndexContext } from '../context.ts';
import { formerIdentities, formerIds, identityOf } from '../plan/differences.ts';

/** What a change to an existing index leaves to be done from the rows. `isCopied` if a rebuild indexes them anew. */
export function incurredBy(
  context: IndexContext,
  control: Control,
  differences: readonly Difference[],
  changed: readonly Transformer[],
  isCopied: boolean,
): NewDebt[] {
  const { sync, index } = context;
  const all = transformersOf(sync, index);
  const ofIndex = differences.filter(({ path }) => path !== 'transformers');
  const addsFields = ofIndex.some(({ needsBackfill }) => needsBackfill);
  // The same `_source` may now be indexed otherwise, which no comparison can see.
  const isUnseen = ({ needsBackfill, why }: Difference): boolean =>
    why.includes(NOT_RETROACTIVE) || (!!needsBackfill && index.dynamic !== 'strict');
  const owed = [
    ...(addsFields ? debtsFor(all, 'backfill', 'fields') : []),
    ...(!isCopied && ofIndex.some(isUnseen) ? debtsFor(all, 'backfill', 'indexing') : []),
    ...ofTransformers(context, control),
  ];
  const isOwed = (transformer: Transformer): boolean => owed.some((one) => sameTransformer(one, transformer));
  return [
    ...owed,
    ...debtsFor(
      changed.filter((one) => !isOwed(one)),
      'backfill',
      'documents',
    ),
  ];
}

function ofTransformers({ sync, index }: IndexContext, { identities, undeclared }: Control): NewDebt[] {
  const all = transformersOf(sync, index);
  const gone = identities.filter((identity) => !all.some((one) => identityOf(one) === identity));
  const newcomers = all.filter((one) => !identities.includes(identityOf(one)));
  const renamed = newcomers.filter((one) => formerIdentities(one, gone).length > 0);
  const returned = (undeclared ? all : newcomers).filter((one) => !renamed.includes(one));
  return [
    ...renamed.map(
      (one): NewDebt => ({
        type: one.type,
        idPrefix: one.idPrefix,
        work: 'backfill',
        cause: 'ids',
        formerly: formerIds(one, gone),
      }),
    ),
    ...debtsFor(renamed, 'repair', 'ids'),
    ...(gone.length > renamed.length ? debtsFor(all, 'repair', 'removed') : []),
    ...debtsFor(returned, 'backfill', 'transformer'),
    // Rows may have been deleted while it was away. Most such transformers are new, so nobody is sent to look.
    ...(sync.reconcile || undeclared ? debtsFor(returned, 'repair', 'transformer') : []),
  ];
}
