import type { BulkItem, BulkResult } from '../../engine/bulk.ts';
import type { ErrorCause } from '../../engine/errors.ts';
import { wordingOf } from './wording.ts';

/** The engine's messages quote values and ids. Only these parts of them are known not to. */
const SAFE_PARTS = [
  /failed to parse field \[[^\]]*\]( of type \[\w+\])?/,
  /dynamic introduction of \[[^\]]*\] within \[[^\]]*\] is not allowed/,
  /at least one immense term in field="[^"]*"/,
  /object mapping for \[[^\]]*\] tried to parse field \[[^\]]*\] as object/,
  /Field \[[^\]]*\] is a metadata field/,
  /Limit of [\w ]+ \[\d+\]/,
  /The number of nested documents has exceeded the allowed limit of \[\d+\]/,
  /unknown join name \[[^\]]*\]/,
  /mapper \[[^\]]*\] cannot be changed from type \[\w+\] to \[\w+\]/,
];

/** Why a mapping refused a document, without the document's contents. */
export function refusalOf(error: ErrorCause | undefined): string {
  const causes: ErrorCause[] = [];
  for (let cause = error; cause; cause = cause.caused_by) causes.push(cause);
  const text = causes.map(({ reason }) => reason).join('\n');
  const part = SAFE_PARTS.find((one) => one.test(text));
  // The innermost cause says what is wrong, where the outer ones say only that parsing failed.
  const innermost = causes.findLast(({ reason }) => reason)?.reason ?? '';
  const cause = part?.test(innermost) ? undefined : wordingOf(innermost);
  const said = [part?.exec(text)?.[0], cause].filter(Boolean).join(': ');
  const types = [...new Set(causes.map(({ type }) => type))].join(', ');
  return said ? `${said} (${types})` : types;
}

/** The document was too large to be read, or never sent. Its mapping is not at fault. */
export function isSaidByTailrace({ status }: BulkResult): boolean {
  return status === 413 || status === 0;
}

export function rejectionReason(index: string, result: BulkResult): string {
  const { error } = result;
  if (isSaidByTailrace(result)) return error?.reason ?? '';
  if (error?.type === 'fail_processor_exception')
    return `The ingest pipeline of index "${index}" refused the document. Correct the row, or leave it out with \`where\`.`;
  const refusal = refusalOf(error);
  const remedy = refusal.includes('of type [geo_point]')
    ? 'Give the field { lat, lon } in degrees, which column.point() makes of a geometry.'
    : 'Correct the transformer, the mapping or the row.';
  return `Index "${index}" refused the document: ${refusal}. ${remedy}`;
}

export function retryReason(index: string, { status, error }: BulkItem): string {
  if (error?.type === 'index_not_found_exception') return missingIndex(index);
  if (status === 0 || error?.reason?.startsWith('The engine answered')) return error?.reason ?? '';
  if (error?.type === 'security_exception')
    return `Index "${index}" cannot be written (${status} ${error.type}: ${error.reason}). Give the engine's role that permission.`;
  const detail = error?.type === 'cluster_block_exception' || status === 400 ? `: ${error?.reason}` : '';
  return `Index "${index}" cannot be written now (${status} ${error?.type}${detail}). ${writeRemedy(error)}`;
}

/** A clone inherits the write block that it was made under. */
export function writeRemedy(error: ErrorCause | undefined): string {
  if (error?.type === 'index_closed_exception')
    return `Open ${error.index ?? 'it'}, or delete it if it is only kept for a rollback.`;
  return error?.reason?.includes('FORBIDDEN/8/index write')
    ? 'Unless the block is meant, set its `index.blocks.write` to false.'
    : "Check the cluster's health, blocks and load.";
}

export function missingIndex(index: string): string {
  return `An index of "${index}" is missing. Run \`tailrace apply\`.`;
}
