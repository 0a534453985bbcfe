import { once } from 'node:events';
import { TailraceError } from '../../errors.ts';
import { avroDecoder } from '../../events/avro/decoder.ts';
import { readMessages } from '../../events/files/read.ts';
import { stringifyJson } from '../../json/stringify.ts';
import { type Explanation, explainMessage } from '../../sync/explain.ts';
import type { Command } from '../command.ts';
import { TABLE_FLAG } from '../table-flag.ts';

export const command: Command = {
  args: 'FILE...',
  summary: 'Print what each event in these files would become, with no engine. "-" is standard input.',
  flags: TABLE_FLAG,
  async run({ args, output, signal, sync, text }) {
    const config = await sync();
    const decode = avroDecoder(signal);
    let rejected = false;
    for await (const message of readMessages(args, { signal, note: output.note, table: text('table') })) {
      const [decoded = message] = await decode([message]);
      if ('retry' in decoded) throw new TailraceError(`${message.id}: ${decoded.retry}`);
      for (const explanation of explainMessage(config, decoded)) {
        rejected ||= explanation.action === 'rejected';
        output.result({ message: message.id, ...explanation }, linesOf(message.id, explanation));
      }
      // Otherwise the output of a large file would pile up in memory behind a pager.
      if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain', { signal });
    }
    return !rejected && !signal.aborted;
  },
};

function linesOf(place: string, explanation: Explanation): string[] {
  const { action, reason, format, type, key, position, index, id, routing, document } = explanation;
  const facts = {
    format,
    type,
    key: key?.join(', '),
    position: position && `${position.kind} ${position.sequence.join(' ').trim()}, epoch ${position.epoch}`,
    index,
    id,
    routing,
    document: document === undefined ? undefined : stringifyJson(document),
  };
  return [
    `${place}: ${action}${reason ? `: ${reason}` : ''}`,
    ...Object.entries(facts).flatMap(([name, fact]) =>
      fact === undefined ? [] : `  ${name.padEnd(9)} ${fact}`,
    ),
  ];
}
