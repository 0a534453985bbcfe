import { constants, createReadStream } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { addAbortSignal } from 'node:stream';
import { ConfigError } from '../../errors.ts';
import type { Message } from '../message.ts';
import { contentsOf } from './contents.ts';

export interface ReadOptions {
  /** Ends the reading, even while it waits for input. */
  signal?: AbortSignal;
  /** Told of an empty file, and of text that was skipped as a title. */
  note?(line: string): void;
  /** The table of the events that name none. */
  table?: string;
}

/**
 * Streams the messages in these files, where `-` is standard input. Each is named `file:line`, then
 * `file:line#2` and so on. Their transport position starts with the present time, so a later run outranks
 * an earlier one.
 */
export async function* readMessages(
  paths: readonly string[],
  { signal, note, table }: ReadOptions = {},
): AsyncGenerator<Message> {
  const began = Date.now();
  for (const path of paths) if (path !== '-') await checkReadable(path);
  let count = 0;
  for (const path of paths) {
    const name = path === '-' ? 'stdin' : path;
    const file = path === '-' ? process.stdin : createReadStream(path);
    if (signal) addAbortSignal(signal, file);
    let [lastLine, onLine] = [0, 0];
    for await (const { line, content } of contentsOf(file, (at) =>
      note?.(`${name}:${at}: Skipped as a title.`),
    )) {
      if (signal?.aborted) return;
      onLine = line === lastLine ? onLine + 1 : 1;
      lastLine = line;
      yield {
        ...content,
        topic: content.topic ?? table,
        id: `${name}:${line}${onLine > 1 ? `#${onLine}` : ''}`,
        transport: content.transport ?? { kind: 'file', sequence: [began, ++count] },
      };
    }
    if (lastLine === 0) note?.(`${name} holds no events.`);
  }
}

/** Before anything is read, so that a mistyped name does not leave the work half done. */
async function checkReadable(path: string): Promise<void> {
  try {
    await access(path, constants.R_OK);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new ConfigError(
      missing
        ? `There is no file ${path}. Check its name.`
        : `${path} cannot be read. Check its permissions.`,
    );
  }
  if ((await stat(path)).isDirectory())
    throw new ConfigError(`${path} is a directory. Name the files in it.`);
}
