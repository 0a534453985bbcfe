import { ConfigError } from '../../errors.ts';
import { givenSecrets } from '../../redact.ts';
import { type Secret, secret } from './secret.ts';

/** Nobody tells when a provider has refused a key, so a rotated one is found by time. */
const KEPT_MS = 5 * 60_000;

const known = new Map<string, { setting: string; secret: Secret; until: number }>();

/**
 * The value of an environment variable, or of the secret that it refers to as `ssm:/NAME` or `secretsmanager:NAME`.
 * A deployed function may read that secret if the variable's name starts with `TAILRACE_`.
 */
export async function readSecret(variable: string): Promise<string> {
  const setting = process.env[variable];
  if (!setting) {
    throw new ConfigError(`${variable} is not set. Give it a value, or a reference such as ssm:/NAME.`);
  }
  let kept = known.get(variable);
  if (kept?.setting !== setting || kept.until <= Date.now()) {
    kept = { setting, secret: secret(variable, setting), until: Date.now() + KEPT_MS };
    known.set(variable, kept);
  }
  const value = await kept.secret.read();
  givenSecrets.add(value);
  return value;
}
