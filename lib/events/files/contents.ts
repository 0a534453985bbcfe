import { messageOf } from '../../errors.ts';
import { TOO_LARGE } from '../../json/limits.ts';
import { contentOf } from '../triggers/records.ts';
import { oneMessage, openBytes } from './bytes.ts';
import { commitStamper } from './commits.ts';
import { type Content, savedMessages } from './saved.ts';
import { type Piece, Splitter } from './splitter.ts';

const COMMENT = /^(?:#|\/\/|--|```)/;
/** Text that is a tombstone, or what is left of an event, is no title. */
const NO_TITLE = /[{}\0]|":|^null\b/;
/** Older Windows tools end a file with Ctrl-Z. */
const END_OF_FILE = '\x1a';

interface Located {
  line: number;
  content: Content;
}

/** Each message of one file, with its line. Whatever cannot be read becomes a message that is `unreadable`. */
export async function* contentsOf(
  file: AsyncIterable<Buffer>,
  onTitle: (line: number) => void,
): AsyncGenerator<Located> {
  const splitter = new Splitter();
  const stamp = commitStamper();
  let title: number | undefined;
  let begun = false;

  function* read(pieces: Piece[]): Generator<Located> {
    for (const { kind, line, bytes } of pieces) {
      const content = kind === 'too large' ? fault(TOO_LARGE) : contentOf(bytes);
      if (kind === 'text' && !content.unreadable) {
        const text = content.body.trim();
        if (text === '' || text === END_OF_FILE || COMMENT.test(text)) continue;
        if (!begun && !NO_TITLE.test(text)) {
          title ??= line;
          continue;
        }
      }
      if (!begun && title !== undefined) onTitle(title);
      begun = true;
      const contents = savedMessages(content.body) ?? [{ ...content, body: stamp(content.body) }];
      for (const one of contents) yield { line, content: one };
    }
  }

  try {
    const { isAvro, chunks } = await openBytes(file);
    if (isAvro) {
      yield { line: 1, content: contentOf(await oneMessage(chunks)) };
      return;
    }
    for await (const chunk of chunks) yield* read(splitter.push(chunk));
  } catch (error) {
    yield {
      line: splitter.line,
      content: fault(`The file cannot be read from here on: ${messageOf(error)}.`),
    };
    return;
  }
  const { pieces, cutShort } = splitter.end();
  yield* read(pieces);
  if (!begun && title !== undefined) {
    yield {
      line: title,
      content: fault('The file holds text, but no JSON object. Give a file of change events.'),
    };
  } else if (cutShort) {
    yield {
      line: splitter.line,
      content: fault('The file ends inside a list or a comment. Check that it is whole.'),
    };
  }
}

function fault(unreadable: string): Content {
  return { body: '', unreadable };
}
