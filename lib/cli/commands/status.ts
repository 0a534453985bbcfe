import { withDatabase } from '../../databases/default-sources.ts';
import { readStatus } from '../../handlers/status.ts';
import type { Command } from '../command.ts';

export const command: Command = {
  summary: "Show the indices, their jobs and what is owed, the queues and the database's change stream.",
  async run({ cluster, sync, output, signal }) {
    const { TAILRACE_QUEUE_URL: queueUrl, TAILRACE_DEAD_LETTER_QUEUE_URL: deadLetterQueueUrl } = process.env;
    const config = withDatabase(await sync());
    const { facts, lines, failures } = await readStatus(
      cluster(),
      config,
      { queueUrl, deadLetterQueueUrl },
      signal,
    );
    output.result(facts, lines);
    for (const failure of failures) output.note(`tailrace: ${failure}`);
    return failures.length === 0;
  },
};
