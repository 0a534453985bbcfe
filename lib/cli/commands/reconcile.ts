import { ask } from '../../maintenance/reconcile/ask.ts';
import { readableIn, requireAllReadable } from '../../maintenance/rows/readable.ts';
import type { Command } from '../command.ts';
import { readableIndices, runReconcile } from '../reconciling.ts';
import { shown } from '../scheduled.ts';

export const command: Command = {
  args: '[INDEX]',
  summary: 'Do the backfills and repairs that are owed, and the patrol if it is due.',
  flags: {
    wait: { help: 'Also wait for the workers, the relay or another run, until all is done.' },
    patrol: { help: 'Start a comparison with the database now.' },
    force: { help: 'Go on, although more than a tenth of the index is deleted.' },
  },
  async run(invocation) {
    const { has, output } = invocation;
    const { sync, contexts } = await readableIndices(invocation);
    const readable = contexts.filter(({ index }) => readableIn(sync, index).length > 0);
    if (readable.length === 0) contexts.forEach(requireAllReadable);
    for (const context of readable) await ask(context, { patrol: has('patrol'), force: has('force') });
    return shown(output, await runReconcile(invocation, sync, contexts, { wait: has('wait') }), has('wait'));
  },
};
