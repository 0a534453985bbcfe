/** Shorter values would match by chance, and tell little. */
const SHORTEST = 4;

/** An error's text without the row's values, which users' own code and the runtime like to quote. */
export function redact(text: string, row: unknown): string {
  const values = new Set<string>();
  const collect = (value: unknown, depth: number): void => {
    if (typeof value === 'object' && value !== null) {
      // Within a column, a key that is not spelled like a name is data too.
      const keys = depth > 0 ? Object.keys(value).filter((key) => !/^[a-z_]\w*$/i.test(key)) : [];
      for (const member of [...keys, ...Object.values(value)]) collect(member, depth + 1);
    } else if (typeof value !== 'boolean' && value != null && String(value).length >= SHORTEST) {
      values.add(String(value));
    }
  };
  collect(row, 0);
  // JSON.parse quotes only a part of its input.
  let redacted = text.replace(/Unexpected token .*is not valid JSON/s, 'a value is not valid JSON');
  for (const value of [...values].sort((a, b) => b.length - a.length))
    redacted = redacted.replaceAll(value, '[value]');
  return redacted;
}

/** A run of this many characters is no coincidence. */
const EXCERPT = 16;

/** What `readSecret` has given to users' code, whose errors may quote it. */
export const givenSecrets = new Set<string>();

/** On one line and without escapes, so that a text looks the same however it was quoted. */
function unquoted(text: string): string {
  return text
    .replace(/\\+(?:u([\da-fA-F]{4})|([nrt]))?/g, (_, code?: string, blank?: string) =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : blank ? ' ' : '',
    )
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
}

/** `redact` for a message that may quote a secret, or only a part of a text. It is cut to `most` characters. */
export function redactExcerpts(message: string, given: readonly string[], most: number): string {
  const texts = [...given, ...givenSecrets].map(unquoted);
  const short = redact(unquoted(message), texts).slice(0, most);
  const all = texts.join('\0');
  let redacted = '';
  for (let at = 0; at < short.length; ) {
    let end = at + EXCERPT;
    const isQuoted = (): boolean => end <= short.length && all.includes(short.slice(at, end));
    if (isQuoted()) {
      while (isQuoted()) end++;
      redacted += '[value]';
      at = end - 1;
    } else redacted += short[at++];
  }
  return redacted;
}
