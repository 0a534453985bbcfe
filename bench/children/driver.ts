// Reads a number of changes with a database's driver alone, and does nothing with them.
import { createRequire } from 'node:module';

const [root = '', url = '', from = '', count = ''] = process.argv.slice(2);
const require = createRequire(`${root}/package.json`);
let left = Number(count);

function read(changes: number): void {
  left -= changes;
  if (left <= 0) process.exit(0);
}

if (url.startsWith('mysql:')) {
  const { hostname: host, port, username: user, password } = new URL(url);
  const ZongJi = require('@vlasky/zongji').default;
  const log = new ZongJi({
    host,
    port: Number(port),
    user,
    password,
    allowPublicKeyRetrieval: true,
    dateStrings: true,
    jsonStrings: true,
  });
  log.on('binlog', ({ rows = [] }) => read(rows.length));
  log.start({ ...JSON.parse(from), serverId: 4242, includeEvents: ['tablemap', 'updaterows'] });
} else {
  const { MongoClient, Timestamp } = require('mongodb');
  const options = { fullDocument: 'updateLookup', startAtOperationTime: new Timestamp(JSON.parse(from)) };
  for await (const _ of new MongoClient(url, { useBigInt64: true }).db().watch([], options)) read(1);
}
