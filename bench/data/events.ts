import { createHash, randomBytes, randomUUID } from 'node:crypto';

export interface SqsEvent {
  Records: { messageId: string; body: string }[];
}

const CHANGES_IN_TRANSACTION = 10;
const FIRST_LSN = 40_000_000_000;
const LSN_STEP = 1_200;

let changes = 0;

/** The next change in the log, as Debezium 3 writes it for Postgres with schemas turned off. */
export function debezium(table: string, op: 'c' | 'u', after: object): string {
  const transaction = Math.floor(changes / CHANGES_IN_TRANSACTION);
  const lastCommit = FIRST_LSN + transaction * CHANGES_IN_TRANSACTION * LSN_STEP;
  const lsn = FIRST_LSN + changes++ * LSN_STEP + 48;
  const ms = Date.now();
  const us = `${ms}${100 + (changes % 900)}`;
  // By hand, because `ts_ns` is too large for a double.
  const source = `{"version":"3.7.1.Final","connector":"postgresql","name":"shop","ts_ms":${ms},"snapshot":"false","db":"shop","sequence":"[\\"${lastCommit}\\",\\"${lsn}\\"]","ts_us":${us},"ts_ns":${us}000,"schema":"public","table":"${table}","txId":${1000 + transaction},"lsn":${lsn},"xmin":null,"origin":null,"origin_lsn":null}`;
  return `{"before":null,"after":${JSON.stringify(after)},"source":${source},"transaction":null,"op":"${op}","ts_ms":${ms},"ts_us":${us},"ts_ns":${us}653}`;
}

export function sqsRecord(body: string): SqsEvent['Records'][number] {
  const now = String(Date.now());
  const record = {
    messageId: randomUUID(),
    receiptHandle: randomBytes(300).toString('base64'),
    body,
    attributes: {
      ApproximateReceiveCount: '1',
      SentTimestamp: now,
      SenderId: 'AROAEXAMPLEEXAMPLE000:debezium',
      ApproximateFirstReceiveTimestamp: now,
    },
    messageAttributes: {},
    md5OfBody: createHash('md5').update(body).digest('hex'),
    eventSource: 'aws:sqs',
    eventSourceARN: 'arn:aws:sqs:us-east-1:000000000000:bench',
    awsRegion: 'us-east-1',
  };
  // Parsed, as in Lambda. Otherwise a handler would pay for joining the pieces of each body.
  return JSON.parse(JSON.stringify(record));
}

export function sqsEvent(bodies: readonly string[]): SqsEvent {
  return { Records: bodies.map(sqsRecord) };
}

const FULL_BATCH_BYTES = 6 * 2 ** 20;

/** Takes the events of the rows from the first on, until the batch is as large as Lambda allows. */
export function fullBatch(eventOf: (id: number) => string): SqsEvent {
  const Records: SqsEvent['Records'] = [];
  // An event is not made unless it fits, since making it may change its row.
  for (let bytes = 0, last = 0; bytes + 2 * last < FULL_BATCH_BYTES; bytes += last) {
    const record = sqsRecord(eventOf(Records.length + 1));
    Records.push(record);
    last = Buffer.byteLength(JSON.stringify(record)) + 1;
  }
  return { Records };
}
