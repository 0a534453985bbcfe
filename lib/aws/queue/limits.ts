/** Of one message with its attributes, and also of one batch. */
export const MAX_BYTES = 1024 * 1024;
export const MAX_BATCH = 10;
export const MAX_DELAY_SECONDS = 900;

export interface Outgoing {
  body: string;
  attributes?: Record<string, string>;
  /** Used only by a FIFO queue, as is the next. Any text will do. Without it, all share one group. */
  group?: string;
  /** Without it, a FIFO queue never takes the message for a duplicate of an earlier one. */
  deduplicationId?: string;
  /** Used only by a standard queue. */
  delaySeconds?: number;
  /** Its size, from a sender that has made sure that SQS will take it. It is then neither measured nor checked. */
  checkedBytes?: number;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: naming what is allowed makes the search twice as slow.
const FORBIDDEN_UNIT = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/;

export function hasForbiddenCharacter(text: string): boolean {
  return FORBIDDEN_UNIT.test(text) || !text.isWellFormed();
}

export function sizeOf({ body, attributes = {} }: Outgoing): number {
  return Object.entries(attributes).reduce(
    (bytes, [name, value]) => bytes + name.length + 'String'.length + Buffer.byteLength(value),
    Buffer.byteLength(body),
  );
}

/** Why SQS would refuse this message, if it would. */
export function objectionTo(message: Outgoing): string | undefined {
  const texts = [message.body, ...Object.values(message.attributes ?? {})];
  if (texts.includes('')) return 'SQS takes no empty message or attribute.';
  if (texts.some(hasForbiddenCharacter)) return 'The message holds a character that SQS forbids.';
  const size = sizeOf(message);
  return size > MAX_BYTES
    ? `The message's ${size} bytes are more than the ${MAX_BYTES} that SQS takes.`
    : undefined;
}

/**
 * The same JSON, with `\u` escapes for what a queue may refuse: SQS forbids U+FFFE and U+FFFF, which
 * `JSON.stringify` leaves as they are, and some emulators refuse emoji.
 */
export function escapeForQueue(json: string): string {
  return json.replace(/[\ud800-\udfff\ufffe\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16)}`);
}

/** Splits items, in order, into batches that SQS takes. */
export function batchesOf<T>(items: readonly T[], size: (item: T) => number = () => 0): T[][] {
  const batches: T[][] = [];
  let bytes = 0;
  for (const item of items) {
    const last = batches.at(-1);
    const itemBytes = size(item);
    if (last && last.length < MAX_BATCH && bytes + itemBytes <= MAX_BYTES) {
      last.push(item);
      bytes += itemBytes;
    } else {
      batches.push([item]);
      bytes = itemBytes;
    }
  }
  return batches;
}
