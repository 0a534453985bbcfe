import { setTimeout as sleep } from 'node:timers/promises';
import { chosenConnector } from '../../../lib/databases/registry.ts';
import { keepRelaying } from '../../../lib/databases/relay/reconnect.ts';
import { connect } from '../../../lib/engine/connect.ts';
import { messageOf } from '../../../lib/errors.ts';
import { deployedSync } from '../deployed.ts';
import { PREFIX } from '../shop.ts';

const cluster = { engine: connect(), prefix: PREFIX };
// As a schedule would: it ends if it cannot begin, as while the engine that holds its place is down.
for (const sync = deployedSync(); ; await sleep(1_000)) {
  await keepRelaying(await chosenConnector(), sync, {
    queueUrl: process.env.TAILRACE_QUEUE_URL ?? '',
    cluster: () => cluster,
    signal: new AbortController().signal,
    warn: console.error,
  }).catch((error: unknown) => console.error(messageOf(error)));
}
