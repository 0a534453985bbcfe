// `npm start`: the whole of Tailrace on this machine, ending with a check of every document.
import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createOutput } from '../../lib/cli/output.ts';
import { connect } from '../../lib/engine/connect.ts';
import { ConfigError, messageOf } from '../../lib/errors.ts';
import { removePrefix } from '../../lib/tooling/local/clean.ts';
import { startEngine } from '../../lib/tooling/local/engine.ts';
import { startQueue } from '../../lib/tooling/local/queue.ts';
import { readEvents, tour } from './tour.ts';

const CAPTURE = fileURLToPath(new URL('../../test/captures/pg-shop.ndjson', import.meta.url));

const output = createOutput(false);
const stop = new AbortController();
const { signal } = stop;
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => stop.abort());
const cleanUps: (() => Promise<unknown>)[] = [];

try {
  const [given, ...extra] = process.argv.slice(2);
  if (extra.length > 0 || given?.startsWith('-'))
    throw new ConfigError('Usage: npm start, or npm start -- FILE.');
  // npm runs scripts in the project's folder, and says where it was called.
  const file = given ? resolve(process.env.INIT_CWD ?? '', given) : CAPTURE;
  const events = await readEvents(file, output.note);

  // Java's second compiler would not pay for itself in so short a run.
  process.env.JAVA_TOOL_OPTIONS ??= '-XX:TieredStopAtLevel=1';
  const server = await startEngine({ signal, onProgress: output.note });
  cleanUps.unshift(server.stop);
  const cluster = { engine: connect({ url: server.url }), prefix: `tour-${randomBytes(3).toString('hex')}-` };
  cleanUps.unshift(() => removePrefix(cluster).finally(() => cluster.engine.close()));
  const queue = await startQueue();
  cleanUps.unshift(queue.stop);
  for (const name of ['AWS_PROFILE', 'AWS_SESSION_TOKEN']) delete process.env[name];
  Object.assign(process.env, queue.environment, {
    TAILRACE_URL: server.url,
    TAILRACE_PREFIX: cluster.prefix,
  });

  const say = (text: string): void => output.result({}, text.split('\n'));
  const stage = { cluster, queues: await queue.createQueue('tour'), signal, say };
  process.exitCode = (await tour(stage, file, events)) ? 0 : 1;
} catch (error) {
  if (!signal.aborted) output.note(messageOf(error));
  process.exitCode = signal.aborted ? 130 : error instanceof ConfigError ? 2 : 1;
} finally {
  for (const cleanUp of cleanUps) await cleanUp().catch((error) => output.note(messageOf(error)));
}
