import { spawnSync } from 'node:child_process';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MAX_RECEIVE_COUNT } from '../../../lib/aws/queue/retry-delay.ts';
import { DIMENSION, METRICS, NAMESPACE } from '../../../lib/handlers/metrics.ts';
import { ARN_START, FUNCTIONS, packageStack, ROOT, resolved, type Stack } from './stack.ts';

const DATABASE = `${ARN_START('secretsmanager')}:secret:shop/database-a1B2c3`;
const REGISTRY = `${ARN_START('ssm')}:parameter/shop/registry`;
const DOMAIN = `${ARN_START('es')}:domain/shop-search`;
const QUEUES = ['Queue', 'DeadLetterQueue'];

let plain: Stack;
let full: Stack;

beforeAll(async () => {
  [plain, full] = await Promise.all([
    packageStack(),
    packageStack(
      {
        url: 'https://vpc-shop-search-abcdefghijklmnopqrstuvwxyz.us-east-1.es.amazonaws.com',
        databaseUrl: 'secretsmanager:shop/database#url',
        schemaRegistryUrl: 'ssm:/shop/registry',
        relay: 'true',
        concurrency: '9',
        batchSize: '10',
        batchingWindow: '0',
      },
      (yaml) => yaml.replace(/# (vpc:| {2}securityGroupIds| {2}subnetIds)/g, '$1'),
    ),
  ]);
});

afterAll(() => {
  plain?.remove();
  full?.remove();
});

describe('the template', () => {
  // .ci/run installs it. By hand: CFN_LINT=$(bash scripts/cfn-lint.sh) npm test
  it.skipIf(!process.env.CFN_LINT)('passes cfn-lint, without and with every option', () => {
    const { stdout, stderr, status } = spawnSync(String(process.env.CFN_LINT), [plain.path, full.path], {
      encoding: 'utf8',
    });
    expect({ output: stdout + stderr, status }).toEqual({ output: '', status: 0 });
  });

  it.each(FUNCTIONS)('runs %s on Node 24 and arm64, with metrics of this stage', (name) => {
    expect(full.lambda(name)).toMatchObject({
      Runtime: 'nodejs24.x',
      Architectures: ['arm64'],
      Environment: {
        Variables: { TAILRACE_PROJECT: 'shop', TAILRACE_STACK: 'shop-dev', TAILRACE_PREFIX: 'dev-' },
      },
    });
  });

  it('keeps logs for a limited time', () => {
    expect(full.ofType('AWS::Logs::LogGroup').map((group) => group.RetentionInDays)).toEqual(
      FUNCTIONS.map(() => 30),
    );
  });

  it('has no trace of the relay or a VPC unless asked', () => {
    expect(JSON.stringify({ ...JSON.parse(plain.json).Resources, Dashboard: {} })).not.toMatch(
      /relay|vpc|ec2:/i,
    );
  });

  it('puts every function into the VPC, apply among them', () => {
    expect(FUNCTIONS.map((name) => full.lambda(name).VpcConfig.SubnetIds.length)).toEqual(
      FUNCTIONS.map(() => 2),
    );
  });

  it('trusts the authorities of RDS only where there is a database', () => {
    const trusts = (stack: Stack, name: string) =>
      'NODE_EXTRA_CA_CERTS' in stack.lambda(name).Environment.Variables;
    expect(FUNCTIONS.filter((name) => trusts(full, name))).toEqual(['sync', 'apply', 'reconcile', 'relay']);
    expect(trusts(plain, 'sync')).toBe(false);
  });

  it('gives the relay a slot of this service and stage, and says which', () => {
    expect(full.lambda('relay').Environment.Variables.TAILRACE_SLOT).toBe('shop_dev');
    expect(JSON.parse(full.json).Outputs.RelaySlot.Value).toBe('shop_dev');
  });

  it('tells reconcile of the slot only if a relay will create it', () => {
    expect(full.lambda('reconcile').Environment.Variables.TAILRACE_SLOT).toBe('shop_dev');
    expect(plain.lambda('reconcile').Environment.Variables).not.toHaveProperty('TAILRACE_SLOT');
  });

  it("gives each function's role as an output, for the cluster's access control", () => {
    const roles = (stack: Stack) =>
      Object.entries(resolved(stack.json).Outputs).filter(([name]) => name.endsWith('RoleArn'));
    const expected = FUNCTIONS.map((name) => full.lambda(name).Role).map((arn) => [
      arn.replace('.', ''),
      { Value: arn },
    ]);
    expect(Object.fromEntries(roles(full))).toMatchObject(Object.fromEntries(expected));
    expect(roles(plain)).toHaveLength(FUNCTIONS.length - 1);
  });

  it('schedules rollover, rebuild, expiry and reconcile', () => {
    expect(plain.ofType('AWS::Events::Rule').map((rule) => rule.Targets[0].Arn)).toEqual(
      ['Rollover', 'Rebuild', 'Expire', 'Reconcile'].map((name) => `${name}LambdaFunction.Arn`),
    );
  });

  it('is refused when it would hold a secret, which the error does not repeat', async () => {
    const { message } = await packageStack({ url: 'https://admin:hunter2@search.example.com' }).catch(
      (error) => error,
    );
    expect(message).toContain('TAILRACE_URL holds a secret');
    expect(message).not.toMatch(/hunter2|\n\s+at /);
  });
});

it('packs the database driver only for the functions that read rows', () => {
  const hasDriver = (name: string) =>
    Object.values(unzipSync(plain.zip(name))).some((file) => Buffer.from(file).includes('SCRAM-SHA-256'));
  expect(FUNCTIONS.filter((name) => name !== 'relay' && hasDriver(name))).toEqual([
    'sync',
    'apply',
    'reconcile',
  ]);
});

describe('the queues', () => {
  it('delete only the messages that the function does not report, and cap its concurrency', () => {
    expect(full.ofType('AWS::Lambda::EventSourceMapping')).toMatchObject([
      {
        EventSourceArn: 'Queue.Arn',
        FunctionName: 'SyncLambdaFunction.Arn',
        FunctionResponseTypes: ['ReportBatchItemFailures'],
        ScalingConfig: { MaximumConcurrency: 9 },
      },
    ]);
  });

  it('are read in large batches, or for low latency without a window', () => {
    expect([plain, full].flatMap((stack) => stack.ofType('AWS::Lambda::EventSourceMapping'))).toMatchObject([
      { BatchSize: 1000, MaximumBatchingWindowInSeconds: 1 },
      { BatchSize: 10, MaximumBatchingWindowInSeconds: 0 },
    ]);
  });

  it('are refused large batches without a window', async () => {
    await expect(packageStack({ batchingWindow: '0' })).rejects.toThrow('set `batchSize` to 10');
  });

  it('hide a message for six timeouts and the batching window', () => {
    const [{ MaximumBatchingWindowInSeconds: window }] = plain.ofType('AWS::Lambda::EventSourceMapping');
    expect(plain.resource('Queue').VisibilityTimeout).toBeGreaterThanOrEqual(
      6 * plain.lambda('sync').Timeout + window,
    );
  });

  it('give up on a message only after the handler has, and put it where the handler does', () => {
    expect(plain.resource('Queue').RedrivePolicy).toEqual({
      deadLetterTargetArn: 'DeadLetterQueue.Arn',
      maxReceiveCount: MAX_RECEIVE_COUNT,
    });
    expect(plain.lambda('sync').Environment.Variables).toMatchObject({
      TAILRACE_QUEUE_URL: 'Queue',
      TAILRACE_DEAD_LETTER_QUEUE_URL: 'DeadLetterQueue',
    });
  });

  it('let the sync function continue its own work', () => {
    expect(plain.lambda('sync').RecursiveLoop).toBe('Allow');
    expect(plain.allows('sync', 'sqs:SendMessage', 'Queue.Arn')).toBe(true);
  });

  it.each(QUEUES)('%s is encrypted, takes only TLS, and keeps 1 MiB for 14 days', (id) => {
    expect(plain.resource(id)).toMatchObject({
      SqsManagedSseEnabled: true,
      MessageRetentionPeriod: 14 * 86_400,
      MaximumMessageSize: 2 ** 20,
    });
    expect(plain.resource(`${id}Policy`)).toMatchObject({
      Queues: [id],
      PolicyDocument: {
        Statement: [
          { Effect: 'Deny', Resource: `${id}.Arn`, Condition: { Bool: { 'aws:SecureTransport': 'false' } } },
        ],
      },
    });
  });
});

describe('the roles', () => {
  it.each([
    ['sqs:ReceiveMessage', 'Queue.Arn', ['sync']],
    ['sqs:DeleteMessage', 'Queue.Arn', ['sync']],
    ['sqs:GetQueueAttributes', 'Queue.Arn', ['sync', 'reconcile']],
    ['sqs:GetQueueAttributes', 'DeadLetterQueue.Arn', ['reconcile']],
    ['sqs:ReceiveMessage', 'DeadLetterQueue.Arn', []],
    ['sqs:SendMessage', 'Queue.Arn', ['sync', 'reconcile', 'relay']],
    ['sqs:SendMessage', 'DeadLetterQueue.Arn', ['sync']],
    ['sqs:DeleteMessage', 'DeadLetterQueue.Arn', []],
    ['secretsmanager:GetSecretValue', DATABASE, ['sync', 'apply', 'reconcile', 'relay']],
    ['secretsmanager:GetSecretValue', DATABASE.replace('database', 'database-admin'), []],
    ['ssm:GetParameter', REGISTRY, ['sync']],
    ['es:ESHttpPost', `${DOMAIN}/_bulk`, FUNCTIONS.filter((name) => name !== 'relay')],
    ['es:ESHttpPost', `${DOMAIN}-2/_bulk`, []],
    ['logs:PutLogEvents', 'ExpireLogGroup.Arn', ['expire']],
    ['ec2:CreateNetworkInterface', 'anything', []],
  ])('allow %s on %s to %j', (action, resource, functions) => {
    expect(FUNCTIONS.filter((name) => full.allows(name, action, resource))).toEqual(functions);
  });
});

describe('monitoring', () => {
  const alarms = () => full.ofType('AWS::CloudWatch::Alarm');
  const source = globSync(join(ROOT, 'lib/**/*.ts'))
    .map((path) => readFileSync(path, 'utf8'))
    .join();
  const emitted = Object.keys(METRICS).filter((name) => new RegExp(`\\.add\\(\\s*'${name}'`).test(source));

  it('alarms only on metrics that the code emits, under their dimension', () => {
    const own = alarms()
      .flatMap((alarm) => alarm.Metrics?.flatMap(({ MetricStat }) => MetricStat?.Metric ?? []) ?? alarm)
      .filter(({ Namespace }) => !Namespace.startsWith('AWS/'));

    expect(own.length).toBeGreaterThan(0);
    for (const { Namespace, MetricName, Dimensions } of own) {
      expect(emitted).toContain(MetricName);
      expect([Namespace, Dimensions]).toEqual([NAMESPACE, [{ Name: DIMENSION, Value: 'shop-dev' }]]);
    }
  });

  it('alarms on the errors of every function', () => {
    const watched = JSON.stringify(alarms()).match(/\w+(?=LambdaFunction)/g) ?? [];
    expect(watched.map((name) => name.toLowerCase()).sort()).toEqual(FUNCTIONS.toSorted());
  });

  it("alarms before the messages in flight reach SQS's limit", () => {
    const alarm = alarms().find(({ MetricName }) => MetricName === 'ApproximateNumberOfMessagesNotVisible');
    expect(alarm).toMatchObject({ Dimensions: [{ Value: 'Queue.QueueName' }] });
    expect(alarm.Threshold).toBeLessThan(120_000);
  });

  it('takes a schedule that does not run for a stall', () => {
    const { Metrics = [], TreatMissingData } = plain.resource('LifecycleStalledAlarm');
    const runs = Metrics.filter(({ MetricStat }) => MetricStat?.Metric.MetricName === 'Invocations');
    expect(runs.map(({ MetricStat }) => MetricStat.Metric.Dimensions[0].Value)).toEqual(
      ['rollover', 'rebuild', 'expire', 'reconcile'].map((name) => plain.lambda(name).FunctionName),
    );
    for (const { Id } of runs) expect(Metrics[0].Expression).toContain(`FILL(${Id}, 0)`);
    expect(TreatMissingData).toBe('breaching');
  });

  it('sends each alarm to the topic, with advice and an entry in the runbook', () => {
    const squeezed = (text: string) => text.toLowerCase().replace(/[^a-z]/g, '');
    const entries = readFileSync(join(ROOT, 'docs/operations.md'), 'utf8')
      .match(/^### .+/gm)
      ?.map(squeezed);
    for (const { AlarmName, AlarmActions, AlarmDescription } of alarms()) {
      expect(AlarmActions).toEqual(['AlarmTopic']);
      expect(AlarmDescription).toMatch(/\b(run|read|raise|log names)\b/i);
      expect(entries).toContain(squeezed(AlarmName.replace('shop-dev', '')));
    }
  });

  it('shows every metric on the dashboard', () => {
    const { widgets } = JSON.parse(full.resource('Dashboard').DashboardBody);
    const shown = widgets
      .flatMap((widget) => widget.properties.metrics)
      .filter(
        ([namespace, , dimension, stack]) =>
          namespace === NAMESPACE && dimension === DIMENSION && stack === 'shop-dev',
      );

    // A relay without a slot has RelayLag shown in place of SlotLag.
    expect(new Set([...shown.map(([, name]) => name), 'RelayLag'])).toEqual(new Set(Object.keys(METRICS)));
  });
});
