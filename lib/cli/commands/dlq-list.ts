import { requireDeadLetterQueueUrl } from '../../aws/queue/urls.ts';
import { framedKey, framedValue } from '../../events/avro/framed.ts';
import { browseLetters, describeUnread } from '../../events/dead-letters/browse.ts';
import type { Letter } from '../../events/dead-letters/letters.ts';
import { addToGroups, type ReasonGroup } from '../../events/dead-letters/reasons.ts';
import { asSaved } from '../../events/files/saved.ts';
import { fromQueue } from '../../events/queued.ts';
import { counted } from '../../words.ts';
import type { Command } from '../command.ts';
import type { Output } from '../output.ts';

const DEFAULT_LIMIT = 10_000;

export const command: Command = {
  summary: 'Show the dead letters, grouped by reason, without consuming them.',
  flags: {
    reason: { value: 'TEXT', help: 'Only those whose reason holds this text.' },
    limit: { value: 'N', help: `Read at most this many. Default ${DEFAULT_LIMIT}.` },
    bodies: { help: 'Print the messages themselves, one a line, for explain or feed.' },
  },
  async run({ output, signal, has, text, number }) {
    const options = { reason: text('reason'), limit: Math.ceil(number('limit') ?? DEFAULT_LIMIT), signal };
    const groups = new Map<string, ReasonGroup>();
    let total = 0;
    const { unread } = await browseLetters(requireDeadLetterQueueUrl(), options, async (letters) => {
      for (const letter of letters) {
        if (has('bodies')) printBody(output, letter);
        else addToGroups(groups, letter);
      }
      total += letters.length;
      output.progress(`${total} read`);
      return [];
    });

    const reasons = [...groups.values()].sort((a, b) => b.count - a.count);
    const summary = `${total ? counted(total, 'dead letter') : 'No dead letters'}${has('reason') ? ' with that reason' : ''}.`;
    if (!has('bodies')) output.result({ total, unread, reasons }, [...reasons.flatMap(describe), summary]);
    if (unread > 0) output.note(describeUnread(unread));
    return !signal.aborted;
  },
};

function describe({ count, reason, oldest, examples }: ReasonGroup): string[] {
  const suchAs = examples.length > 0 ? `, such as ${examples.join(', ')}` : '';
  return [`${String(count).padStart(6)}  ${reason}`, `        since ${oldest}${suchAs}`, ''];
}

function printBody(output: Output, { content, reason, type, key }: Letter): void {
  if (!content) return;
  const message = fromQueue(content.body, content.attributes);
  // Bytes are no line of text, and a delete may need its key.
  const body = (framedValue(message) ?? framedKey(message)) ? asSaved(content) : message.body;
  // In JSON these can only be white space.
  output.result({ reason, type, key, body }, body.replace(/[\n\r\t]/g, ' '));
}
