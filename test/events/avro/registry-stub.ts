import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished, vi } from 'vitest';

let opened = 0;

/** A registry for the running test, named by the variable. `entries` are answers by id or by path. */
export async function registryOf(entries: Record<string, object> = {}) {
  // Schemas are cached by URL, and a port may be given out twice.
  const base = `/registry${++opened}`;
  const stub = {
    url: '',
    entries,
    paths: [] as string[],
    /** Returns true if it has dealt with the request. */
    intercept: undefined as ((request: IncomingMessage, response: ServerResponse) => unknown) | undefined,
  };
  const server = createServer((request, response) => {
    const path = String(request.url).replace(base, '');
    stub.paths.push(path);
    if (stub.intercept?.(request, response)) return;
    const entry = entries[path.replace('/schemas/ids/', '')];
    response.writeHead(entry ? 200 : 404).end(JSON.stringify(entry ?? { error_code: 40403 }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stub.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${base}`;
  vi.stubEnv('TAILRACE_SCHEMA_REGISTRY_URL', stub.url);
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(() => {
    vi.unstubAllEnvs();
    close();
  });
  return Object.assign(stub, { close });
}
