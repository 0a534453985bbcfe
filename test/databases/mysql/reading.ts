import { mysql } from 'tailrace/mysql';
import { onTestFinished, vi } from 'vitest';

export function reading(url: string, schema?) {
  vi.stubEnv('TAILRACE_DATABASE_URL', url);
  const db = mysql({ schema });
  onTestFinished(() => db.close().then(vi.unstubAllEnvs));
  return db;
}
