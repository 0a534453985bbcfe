import { keyReadersIn } from '../../config/key-readers.ts';
import { isLeftToReconcile, transformersOf } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import { canonical } from '../../mapping/canonical.ts';
import { type Difference, diffIndex, type PreviousApply } from '../../mapping/diff.ts';
import type { Rendered } from '../../mapping/render.ts';
import { PIPELINE_SETTING } from '../../mapping/settings.ts';
import type { Control } from '../../store/control.ts';
import { aliasName } from '../../store/names.ts';
import type { IndexContext } from '../context.ts';
import { aliasBody } from '../indices/alias-actions.ts';
import type { ActualIndex } from '../proof/inventory.ts';
import { markOf } from '../proof/ownership.ts';
import { expiresNoLater, retentionOf } from '../proof/retention.ts';
import type { Survey } from './survey.ts';

/** How a transformer makes ids and routing, as far as the configuration shows it. It is stored. */
export function identityOf(transformer: Transformer): string {
  const { type, key, idPrefix, relation, routing } = transformer;
  const readers = keyReadersIn(transformer);
  return [
    `${type} by ${key.join(', ')}${readers ? ` (${readers})` : ''}`,
    idPrefix && `prefix ${idPrefix}`,
    relation && `as ${relation}`,
    routing && 'routed',
  ]
    .filter(Boolean)
    .join('; ');
}

/** Those of these identities, which no transformer has now, that were of this one's table. */
export function formerIdentities({ type }: Transformer, gone: readonly string[]): string[] {
  return gone.filter((identity) => identity.startsWith(`${type} by `));
}

/** How this transformer made ids under one of those identities, unless that had another key. */
export function formerIds(
  transformer: Transformer,
  gone: readonly string[],
): { idPrefix?: string } | undefined {
  const [key, ...parts] = formerIdentities(transformer, gone)[0]?.split('; ') ?? [];
  if (key !== identityOf(transformer).split('; ')[0]) return undefined;
  return { idPrefix: parts.find((part) => part.startsWith('prefix '))?.slice('prefix '.length) };
}

export function identitiesOf({ sync, index }: IndexContext): string[] {
  return transformersOf(sync, index).map(identityOf).sort();
}

/** Every way in which the declaration differs from the index that has the newest mapping. */
export function differencesOf(
  context: IndexContext,
  found: Survey,
  control: Control,
  actual: ActualIndex,
): Difference[] {
  const { lent = [] } = control.rebuild?.target ?? control.generations.at(-1) ?? {};
  return [
    ...shapeDifferences(found.blueprint, actual, control).filter(
      ({ path, to }) => to !== undefined || !lent.includes(path),
    ),
    ...pipelineDifferences(context, found, actual),
    ...aliasDifferences(context, control, control.rebuild ? undefined : actual),
    ...transformerDifferences(context, control),
    ...retentionDifferences(context, control),
  ];
}

const PIPELINE_CHANGE = {
  path: 'pipeline',
  action: 'in place',
  why: 'it runs on later writes only',
  needsBackfill: true,
} as const;

/** In mappings and settings, apart from what the engine made otherwise from the start: it would do so again. */
export function shapeDifferences(
  blueprint: Rendered,
  actual: Rendered,
  previous?: PreviousApply,
): Difference[] {
  const { given = [] } = markOf(actual) ?? {};
  const [from, to] = [actual, blueprint].map(({ settings }) => settings[PIPELINE_SETTING]);
  return [
    ...diffIndex(blueprint, actual, previous),
    ...(from === to ? [] : [{ ...PIPELINE_CHANGE, from, to }]),
  ].filter((difference) => !given.includes(keyOf(difference)));
}

/** How a new index differs from its blueprint, for its mark. */
export function givenByEngine(blueprint: Rendered, actual: Rendered): string[] {
  return shapeDifferences(blueprint, actual).map(keyOf);
}

function keyOf({ path, to }: Difference): string {
  return to === undefined ? path : `${path}=${canonical(to)}`;
}

function pipelineDifferences(
  { index }: IndexContext,
  { blueprint, pipeline }: Survey,
  actual: ActualIndex,
): Difference[] {
  const isInUse = actual.settings[PIPELINE_SETTING] === blueprint.settings[PIPELINE_SETTING];
  const redefined = typeof index.pipeline === 'object' && canonical(index.pipeline) !== canonical(pipeline);
  return isInUse && redefined ? [{ ...PIPELINE_CHANGE, from: pipeline, to: index.pipeline }] : [];
}

/** During a rebuild the aliases are still on the old index, so only what was last applied is compared. */
function aliasDifferences(
  { cluster, index }: IndexContext,
  control: Control,
  actual: ActualIndex | undefined,
): Difference[] {
  return [...new Set([...Object.keys(control.aliases), ...Object.keys(index.aliases)])].flatMap((name) => {
    const [applied, declared] = [control.aliases[name], index.aliases[name]];
    const from = actual ? actual.aliases[aliasName(cluster.prefix, name)] : applied && aliasBody(applied);
    const to = declared && aliasBody(declared);
    if (canonical(from ?? null) === canonical(to ?? null)) return [];
    return {
      path: `aliases.${name}`,
      from: from ?? undefined,
      to: declared,
      action: 'in place',
      why: 'aliases change at once',
    } as const;
  });
}

function transformerDifferences(context: IndexContext, { identities, generations }: Control): Difference[] {
  const { sync, index } = context;
  const declared = identitiesOf(context);
  const from = identities.filter((one) => !declared.includes(one));
  const to = declared.filter((one) => !identities.includes(one));
  if (from.length + to.length === 0) return [];
  const difference = { path: 'transformers', from, to, needsBackfill: true };
  const unrouted = (identity: string): string => identity.replace(/; routed$/, '');
  const changesIds = transformersOf(sync, index).some(
    (one) =>
      formerIdentities(one, from).length > 0 &&
      !identities.some((old) => unrouted(old) === unrouted(identityOf(one))),
  );
  if (changesIds && isLeftToReconcile(sync, index) && !index.rollover && generations.length === 1)
    return [
      { ...difference, action: 'new index', why: 'in place, searches would find each row under both ids' },
    ];
  const replacer = sync.reconcile ? 'reconcile' : '`tailrace verify --repair`';
  return [
    {
      ...difference,
      action: 'in place',
      why: `existing documents keep their ids and routing; ${replacer} replaces them`,
    },
  ];
}

function retentionDifferences({ index }: IndexContext, { retention: applied }: Control): Difference[] {
  return (['ttl', 'deleteAfter'] as const).flatMap((path) => {
    const [from, to] = [applied?.[path], retentionOf(index)[path]];
    if (from === undefined || from === to) return [];
    const needsBackfill = path === 'ttl' && !expiresNoLater(to, from);
    const why = needsBackfill
      ? 'rows that have expired may belong in the index again'
      : 'the schedule follows it';
    return { path, from, to, action: 'in place', why, needsBackfill } as const;
  });
}
