import { isFamily } from '../config/family.ts';
import { Rejection } from '../errors.ts';
import { until } from '../store/cluster.ts';
import type { Control } from '../store/control.ts';
import { readControl, updateControl } from '../store/control-index.ts';
import type { WriteContext } from './protocol/context.ts';
import type { Origin } from './work.ts';

/**
 * A name such as `orders` stands for the first table seen with it, since the same key in `archive.orders` is
 * another row. Records that table; a new epoch starts afresh.
 */
export async function bind(
  { worker, index, control }: WriteContext,
  origins: readonly Origin[],
): Promise<Control> {
  if (!withBindings(control, origins)) return control;
  const cluster = until(worker.signal, worker.cluster);
  return (
    (await updateControl(cluster, index.name, (current) => withBindings(current, origins))) ??
    (await readControl(cluster, index.name))
  );
}

function withBindings(control: Control, origins: readonly Origin[]): Control | undefined {
  let { tables } = control;
  for (const origin of origins) {
    const bound = tables.find(({ type }) => type === origin.type);
    const isMoreExact = bound && sameTable(bound, origin) && origin.namespace.length > bound.namespace.length;
    if (!bound || origin.epoch > bound.epoch || (origin.epoch === bound.epoch && isMoreExact)) {
      tables = [...tables.filter((one) => one !== bound), origin];
    }
  }
  return tables === control.tables ? undefined : { ...control, tables };
}

/** Sources differ in how much of the name they give, so only the parts that both give are compared. */
function sameTable(a: Origin, b: Origin): boolean {
  const shared = Math.min(a.namespace.length, b.namespace.length);
  for (let back = 1; back <= shared; back++)
    if (a.namespace.at(-back) !== b.namespace.at(-back)) return false;
  return true;
}

export function strangerIn(control: Control, origin: Origin): Rejection | undefined {
  const bound = control.tables.find(({ type }) => type === origin.type);
  if (!bound || sameTable(bound, origin)) return undefined;
  const [known, seen] = [bound.namespace.join('.'), origin.namespace.join('.')];
  if (isFamily(origin.type)) {
    return new Rejection(
      `"${origin.type}" stands for the tables in ${known}, and this change is from one in ${seen}. Put "*." before the pattern to take those too, or "${known}." to leave them out.`,
    );
  }
  return new Rejection(
    `"${origin.type}" stands for the table in ${known}, and this change is from the one in ${seen}. Put "${known}." before the table's name in the configuration, and add a transformer for the other if it is wanted.`,
  );
}
