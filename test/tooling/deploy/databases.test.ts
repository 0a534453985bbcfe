import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unzipSync } from 'fflate';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { DATABASES, databaseNamed } from '../../../lib/databases/registry.ts';
import { bundleFunction } from '../../../lib/tooling/deploy/bundle.ts';
import TailracePlugin from '../../../lib/tooling/deploy/plugin.ts';
import { usedDatabases } from '../../../lib/tooling/deploy/used-databases.ts';
import { filesOf } from '../../../lib/tooling/project/files.ts';
import { manifestOf } from '../../../lib/tooling/project/manifest.ts';
import { ownManifest } from '../../../lib/tooling/project/own-package.ts';
import { ARN_START, FUNCTIONS, linkedProject, packageStack, ROOT, type Stack } from './stack.ts';

const tableArn = (name: string) => `${ARN_START('dynamodb')}:table/${name}`;
const streamArn = (name: string) => `${tableArn(name)}/stream/2026-01-01T00:00:00.000`;
const CONFIG = readFileSync(join(ROOT, 'sync.config.ts'), 'utf8');
/** Text that only each driver has. */
const MARKS = {
  postgres: 'SASL: SCRAM-SERVER-FIRST-MESSAGE',
  mysql: 'PROTOCOL_SEQUENCE_TIMEOUT',
  mongodb: 'MongoTopologyClosedError',
  dynamodb: 'DynamoDB_20120810',
};

function driversIn(zip: Uint8Array) {
  const files = Object.values(unzipSync(zip)).map((file) => Buffer.from(file));
  return Object.keys(MARKS).filter((name) => files.some((file) => file.includes(MARKS[name])));
}

function write(directory: string, files: Iterable<[string, string | Uint8Array]>) {
  for (const [path, contents] of files) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), contents);
  }
}

/** What `init` writes, in place of the example. */
function initialise(directory: string, database: string) {
  for (const folder of ['functions', 'infra']) rmSync(join(directory, folder), { recursive: true });
  write(
    directory,
    [...filesOf({ config: CONFIG, database })].map(([path, read]) => [path, read()]),
  );
}

function project(files: Record<string, string> = {}) {
  const { directory, remove } = linkedProject();
  onTestFinished(remove);
  write(directory, Object.entries(files));
  return directory;
}

describe("a new DynamoDB project's stack", () => {
  let stack: Stack;
  beforeAll(async () => {
    const streams = `streams: ["${streamArn('orders')}", "${streamArn('app.users')}"]`;
    const edit = (yaml: string) => yaml.replace('streams: []', streams);
    stack = await packageStack({}, edit, 'shop', undefined, (directory) => initialise(directory, 'dynamodb'));
  });
  afterAll(() => stack?.remove());

  it.skipIf(!process.env.CFN_LINT)('passes cfn-lint', () => {
    const { stdout, stderr, status } = spawnSync(String(process.env.CFN_LINT), [stack.path], {
      encoding: 'utf8',
    });
    expect([stdout + stderr, status]).toEqual(['', 0]);
  });

  it('reads each stream from its start, and never gives a record up', () => {
    const triggers = stack.ofType('AWS::Lambda::EventSourceMapping').filter((one) => one.StartingPosition);
    expect(triggers).toMatchObject(
      ['orders', 'app.users'].map((name) => ({
        EventSourceArn: streamArn(name),
        StartingPosition: 'TRIM_HORIZON',
        FunctionResponseTypes: ['ReportBatchItemFailures'],
        MaximumRetryAttempts: -1,
        MaximumRecordAgeInSeconds: -1,
      })),
    );
  });

  it.each([
    ['GetRecords', streamArn('orders'), ['sync']],
    ['Scan', tableArn('orders'), ['sync', 'apply', 'reconcile']],
    ['BatchGetItem', tableArn('app.users'), ['sync', 'apply', 'reconcile']],
    ['DescribeTable', tableArn('orders'), ['sync', 'apply', 'reconcile']],
    ['Scan', tableArn('other'), []],
    ['PutItem', tableArn('orders'), []],
  ])('allows %s on %s to %j', (action, resource, allowed) => {
    const functions = FUNCTIONS.filter((name) => name !== 'relay');
    expect(functions.filter((name) => stack.allows(name, `dynamodb:${action}`, resource))).toEqual(allowed);
  });

  it("gives those that read rows the tables' URL and only its driver, and has no relay", () => {
    for (const name of ['sync', 'apply', 'reconcile']) {
      expect(stack.lambda(name).Environment.Variables.TAILRACE_DATABASE_URL).toBe(
        'dynamodb:orders,app.users',
      );
      expect(driversIn(stack.zip(name))).toEqual(['dynamodb']);
    }
    expect(driversIn(stack.zip('expire'))).toEqual([]);
    expect(stack.json).not.toMatch(/Relay|NODE_EXTRA_CA_CERTS/);
  });

  it("alarms on the streams' age, and shows it", () => {
    expect(stack.resource('StreamAgeAlarm')).toMatchObject({
      MetricName: 'IteratorAge',
      Dimensions: [{ Value: 'SyncLambdaFunction' }],
      AlarmActions: ['AlarmTopic'],
    });
    const { widgets } = JSON.parse(stack.resource('Dashboard').DashboardBody);
    expect(widgets.at(-1).properties.metrics).toEqual([
      ['AWS/Lambda', 'IteratorAge', 'FunctionName', 'SyncLambdaFunction'],
    ]);
  });
});

describe('the plugin', () => {
  const DATABASE = { TAILRACE_DATABASE_URL: 'ssm:/database' };

  /** Runs its first hook on a stack with a relay. */
  async function settled(directory: string, settings = {}, without = '') {
    const ids = ['SyncRole', 'RelayRole', 'RelaySlotLagAlarm', 'RelayLagAlarm'].filter(
      (id) => id !== without,
    );
    const Dashboard = {
      Properties: { DashboardBody: { 'Fn::Sub': readFileSync(join(ROOT, 'infra/dashboard.yml'), 'utf8') } },
    };
    const service = {
      custom: { tailrace: { relay: true, ...settings } },
      provider: {},
      functions: {
        sync: {
          handler: 'functions/sync.handler',
          role: 'SyncRole',
          environment: { ...DATABASE, TAILRACE_URL: 'ssm:/engine' },
        },
        relay: { handler: 'functions/relay.handler', role: 'RelayRole', environment: { ...DATABASE } },
      },
      resources: { Resources: { ...Object.fromEntries(ids.map((id) => [id, {}])), Dashboard } },
    };
    const warnings: string[] = [];
    const serverless = {
      serviceDir: directory,
      service,
      classes: { Error },
      getProvider: () => ({ naming: { getLogGroupLogicalId: String } }),
    };
    await new TailracePlugin(
      serverless,
      {},
      { log: { warning: (line) => warnings.push(line) } },
    ).hooks.initialize();
    const { Resources } = service.resources;
    return {
      warnings,
      sync: service.functions.sync,
      reachesEngine: [service.functions.relay, Resources.RelayRole].map((one) =>
        JSON.stringify(one).includes('/engine'),
      ),
      alarms: Object.keys(Resources).filter((id) => id.endsWith('LagAlarm')),
      shown: JSON.stringify(Dashboard).match(/(Slot|Relay)Lag/g),
    };
  }

  it.each([
    ['postgres', false, 'RelaySlotLagAlarm', 'SlotLag'],
    ['mysql', true, 'RelayLagAlarm', 'RelayLag'],
    ['mongodb', true, 'RelayLagAlarm', 'RelayLag'],
  ])(
    "fits the relay of a new %s project: the engine's reach is %s, with %s",
    async (database, reaches, alarm, metric) => {
      const directory = project();
      initialise(directory, database);
      expect(await settled(directory)).toMatchObject({
        reachesEngine: [reaches, reaches],
        alarms: [alarm],
        shown: [metric],
        warnings: [],
      });
    },
  );

  it('warns if an older infra/ has no alarm for a relay without a slot', async () => {
    const directory = project({ 'functions/relay.ts': "import 'tailrace/mysql';" });
    expect(await settled(directory, {}, 'RelayLagAlarm')).toMatchObject({
      alarms: [],
      warnings: [expect.stringContaining('Copy infra/relay.yml')],
    });
  });

  it("takes streams as text, beside another database's URL", async () => {
    const { sync } = await settled(project(), { streams: `${streamArn('one')}, ${streamArn('two')}` });
    expect(sync).toMatchObject({
      environment: DATABASE,
      events: ['one', 'two'].map((name) => ({ stream: { arn: streamArn(name) } })),
    });
  });

  it.each([
    [{ database: 'oracle' }, 'set it to one of postgres, mysql'],
    [{ database: 'mysql' }, 'its relay imports tailrace/postgres'],
    [{ database: 'dynamodb' }, 'needs no relay'],
    [{ streams: tableArn('orders') }, "no stream's ARN"],
    [{ streams: [{ 'Fn::ImportValue': 'stream' }] }, 'Give it as text'],
    [{ streams: [streamArn('a-b-c'), streamArn('a_b_c')] }, "share one trigger's name"],
  ])('refuses %j', async (settings, message) => {
    await expect(settled(project(), settings)).rejects.toThrow(message);
  });

  it.each([
    ['nothing', '', {}, 'ssm:/database', ['postgres']],
    ["the configuration's import", "import 'tailrace/mongodb';", {}, 'ssm:/database', ['mongodb']],
    ['a plain URL', '', {}, 'mariadb://db/shop', ['mysql']],
    ['the setting', "import 'tailrace/dynamodb';", { database: 'mysql' }, 'ssm:/database', ['mysql']],
  ])(
    'tells the database of a stack without a relay by %s',
    async (_, line, tailrace, TAILRACE_DATABASE_URL, names) => {
      const functions = {
        sync: { handler: 'functions/sync.handler', environment: { TAILRACE_DATABASE_URL } },
      };
      const directory = project({ 'sync.config.ts': line + CONFIG });
      const used = await usedDatabases(directory, { custom: { tailrace }, provider: {}, functions });
      expect(used.map(({ name }) => name)).toEqual(names);
    },
  );
});

describe('a bundle', () => {
  /** Loads these drivers, and the URL's connector. */
  const probe = (drivers: string[] = []) => `
    import { chosenConnector } from './node_modules/tailrace/lib/databases/registry.ts';
    ${drivers.map((name) => `await import('${name}');`).join('')}
    console.log(await chosenConnector().then(() => 'chosen', (error) => error.message));`;

  function run(zip: Uint8Array, TAILRACE_DATABASE_URL: string) {
    const cwd = project();
    write(cwd, Object.entries(unzipSync(zip)));
    return execFileSync(process.execPath, ['probe.mjs'], {
      cwd,
      env: { TAILRACE_DATABASE_URL },
      encoding: 'utf8',
    });
  }

  it.each(DATABASES.filter(({ place }) => place))(
    'for $name loads its drivers, and has no other',
    async (database) => {
      const directory = project({ 'probe.ts': probe(database.drivers) });
      for (const name of database.drivers) {
        mkdirSync(dirname(join(directory, 'node_modules', name)), { recursive: true });
        symlinkSync(join(ROOT, 'node_modules', name), join(directory, 'node_modules', name));
      }
      const zip = await bundleFunction(directory, 'probe', [database]);
      expect(driversIn(zip)).toEqual([database.name]);
      expect(run(zip, database.example)).toBe('chosen\n');
      expect(run(zip, 'dynamodb:')).toMatch(/packaged for another database.*`database: dynamodb`/);
    },
  );

  it('needs no optional peer for Postgres, and names the one that another database lacks', async () => {
    const directory = project({ 'probe.ts': probe() });
    const installed = join(directory, 'node_modules/tailrace');
    rmSync(installed);
    for (const path of ['lib', 'package.json'])
      cpSync(join(ROOT, path), join(installed, path), { recursive: true });
    for (const name of Object.keys(ownManifest().dependencies)) {
      mkdirSync(dirname(join(installed, 'node_modules', name)), { recursive: true });
      symlinkSync(join(ROOT, 'node_modules', name), join(installed, 'node_modules', name));
    }
    expect(driversIn(await bundleFunction(directory, 'probe'))).toEqual(['postgres']);
    await expect(bundleFunction(directory, 'probe', [databaseNamed('dynamodb')])).rejects.toThrow(
      /needs the package @aws-sdk\/client-dynamodb. Run: npm install/,
    );
  });
});

it.each(DATABASES)(
  'init gives a project for $name only its own drivers, and a README that fits',
  (database) => {
    const { dependencies, devDependencies } = manifestOf('shop', 'tailrace.tgz', ownManifest(), { database });
    const drivers = DATABASES.flatMap((one) => one.drivers);
    expect(
      Object.keys({ ...dependencies, ...devDependencies }).filter((name) => drivers.includes(name)),
    ).toEqual(database.drivers);
    const readme = filesOf({ config: '', database: database.name }).get('README.md')();
    expect(readme).toContain(`\`${database.name}.md\``);
    expect(readme).not.toContain('schema.ts');
  },
);
