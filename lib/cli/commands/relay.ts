import { requireQueueUrl } from '../../aws/queue/urls.ts';
import { chosenConnector } from '../../databases/registry.ts';
import { keepRelaying } from '../../databases/relay/reconnect.ts';
import { type RelayResult, runRelay } from '../../databases/relay/relay.ts';
import { counted } from '../../words.ts';
import type { Command } from '../command.ts';

export const command: Command = {
  summary: "Send the database's changes to the queue.",
  flags: {
    once: { help: 'Stop when everything committed so far has been sent.' },
    slot: {
      value: 'NAME',
      help: "The name under which the database keeps the relay's place. Default TAILRACE_SLOT.",
    },
  },
  async run({ output, signal, has, text, sync, cluster }) {
    const queueUrl = requireQueueUrl();
    const config = await sync();
    const result = await (has('once') ? runRelay : keepRelaying)(await chosenConnector(), config, {
      queueUrl,
      cluster,
      signal,
      slot: text('slot'),
      once: has('once'),
      awaitsHandover: true,
      warn: output.note,
      onProgress: ({ changes }) => output.progress(`Relaying: ${counted(changes, 'change')} sent.`),
    });
    output.result(result, describe(result));
    return !(has('once') && signal.aborted);
  },
};

function describe({ slot, busy, changes, messages }: RelayResult): string {
  return busy
    ? `Another relay has the slot ${slot}.`
    : `Sent ${counted(changes, 'change')} in ${counted(messages, 'message')} from the slot ${slot}.`;
}
