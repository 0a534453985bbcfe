import type { TableStreams } from '../table-streams.ts';
import { urlOf } from './url.ts';

const STREAM_ARN = /^(arn:aws[a-z-]*:dynamodb:[a-z0-9-]+:\d{12}:table\/([\w.-]{3,255}))\/stream\/[\w:.-]+$/;

export const streams: TableStreams = {
  type: 'dynamodb',
  example: 'arn:aws:dynamodb:REGION:ACCOUNT:table/NAME/stream/LABEL',
  tableOf(streamArn) {
    const [, arn, name] = STREAM_ARN.exec(streamArn) ?? [];
    return arn && name ? { name, arn } : undefined;
  },
  actions: {
    stream: [
      'dynamodb:DescribeStream',
      'dynamodb:GetRecords',
      'dynamodb:GetShardIterator',
      'dynamodb:ListStreams',
    ],
    table: ['dynamodb:BatchGetItem', 'dynamodb:DescribeTable', 'dynamodb:Scan'],
  },
  urlOf,
};
