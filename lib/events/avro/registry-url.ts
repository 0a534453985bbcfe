import { unescape as percentDecode } from 'node:querystring';
import { ConfigError } from '../../errors.ts';

export interface RegistryAddress {
  /** All of the URL that may be printed. */
  origin: string;
  /** Put before every path. */
  base: string;
  authorization?: string;
}

/** No error repeats the text, which may hold a password. */
export function registryAddress(text: string): RegistryAddress {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // An unescaped "/", "?" or "#" in a password ends the host early, and leaves the rest in these parts.
  const isBroken =
    !url || url.search || url.hash || url.pathname.includes('@') || /,\s*https?:\/\//.test(text);
  if (isBroken || !/^https?:$/.test(url.protocol)) {
    throw new ConfigError(
      'TAILRACE_SCHEMA_REGISTRY_URL cannot be read. Give one URL, as https://USER:PASSWORD@HOST:PORT, and percent-encode any special characters in the password.',
    );
  }
  const { origin, pathname, username, password } = url;
  const credentials = Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`);
  return {
    origin,
    base: origin + pathname.replace(/\/+$/, ''),
    authorization: username || password ? `Basic ${credentials.toString('base64')}` : undefined,
  };
}
