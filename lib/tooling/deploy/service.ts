import { databaseAt } from '../../databases/registry.ts';
import { slotName } from '../../databases/relay/slot-name.ts';
import { ConfigError } from '../../errors.ts';
import { checkEnvironment } from './environment.ts';
import { grantsFor, type Statement } from './grants.ts';

interface Resource {
  Type?: string;
  Properties?: { Policies?: unknown[]; [name: string]: unknown };
}

export interface LambdaFunction {
  handler: string;
  role?: unknown;
  vpc?: object | false | null;
  environment?: Record<string, unknown>;
  package?: { artifact?: string };
  events?: { sqs?: { batchSize?: unknown; maximumBatchingWindow?: unknown }; stream?: unknown }[];
}

/** As much of a resolved serverless.yml as the plugin uses. */
export interface Service {
  custom?: {
    tailrace?: Partial<Record<'database' | 'streams' | 'relay' | 'domainArn' | 'secretsKeyArn', unknown>>;
  };
  provider: { environment?: Record<string, unknown>; vpc?: object | null };
  functions: Record<string, LambdaFunction>;
  resources?: { Resources?: Record<string, Resource>; Outputs?: object };
}

/** The function's module, such as `functions/sync`. */
export function entryPointOf({ handler }: Pick<LambdaFunction, 'handler'>): string {
  return handler.replace(/\.[^./]+$/, '');
}

/** The command line needs the slot's name too, so the stack gives it as an output. */
function nameSlot(environment: Record<string, unknown>, resources: Service['resources']): void {
  const given = environment.TAILRACE_SLOT;
  if (typeof given !== 'string' || given === '') return;
  const Value = slotName({ slot: given.toLowerCase().replaceAll('-', '_') });
  environment.TAILRACE_SLOT = Value;
  if (resources) resources.Outputs = { ...resources.Outputs, RelaySlot: { Value } };
}

/** The commands read the name from package.json, which a function does not have. */
export function nameProject({ provider }: Service, name: string): void {
  if (name) provider.environment = { TAILRACE_PROJECT: name, ...provider.environment };
}

/** Takes the relay and its resources out of the service, unless they are asked for. */
export function settleRelay({ custom, functions, resources }: Service): void {
  const wanted = String(custom?.tailrace?.relay ?? false);
  if (wanted !== 'true' && wanted !== 'false') {
    throw new ConfigError(
      `\`relay\` is ${JSON.stringify(wanted)}. Set it to true or false in serverless.yml.`,
    );
  }
  if (wanted === 'true') {
    const environment = functions.relay?.environment;
    if (environment?.TAILRACE_DATABASE_URL) {
      nameSlot(functions.reconcile?.environment ?? {}, undefined);
      nameSlot(environment, resources);
      return;
    }
    throw new ConfigError(
      'The relay has no database. Set `databaseUrl` in serverless.yml, as ssm:/NAME or secretsmanager:NAME.',
    );
  }
  delete functions.relay;
  // It would wait for a slot that nothing creates.
  delete functions.reconcile?.environment?.TAILRACE_SLOT;
  for (const id of Object.keys(resources?.Resources ?? {})) {
    if (id.startsWith('Relay')) delete resources?.Resources?.[id];
  }
}

/** Lambda ships the authorities of RDS, but loads them only when told to: that slows a cold start. */
export function trustRds({ functions }: Service): void {
  for (const definition of Object.values(functions)) {
    const url = definition.environment?.TAILRACE_DATABASE_URL;
    if (!url || databaseAt(String(url))?.loadStreams) continue;
    definition.environment = { NODE_EXTRA_CA_CERTS: '/var/runtime/ca-cert.pem', ...definition.environment };
  }
}

/** CloudFormation would refuse this too, but only midway through a deploy. */
export function checkBatching({ functions }: Service): void {
  for (const { sqs } of Object.values(functions).flatMap(({ events }) => events ?? [])) {
    if (Number(sqs?.batchSize) > 10 && Number(sqs?.maximumBatchingWindow ?? 0) === 0) {
      throw new ConfigError(
        'Without a batching window, Lambda takes at most 10 messages in a batch. In serverless.yml, set `batchSize` to 10, or `batchingWindow` to 1.',
      );
    }
  }
}

/** A cluster with fine-grained access control must be told the roles. An output of the project's own stays. */
export function outputRoles({ functions, resources }: Service): void {
  for (const { role } of Object.values(functions)) {
    if (typeof role !== 'string' || !resources?.Resources?.[role]) continue;
    resources.Outputs = { [`${role}Arn`]: { Value: { 'Fn::GetAtt': [role, 'Arn'] } }, ...resources.Outputs };
  }
}

/** Checks each function's variables, and adds what they call for to its role, if the service defines that. */
export function completeRoles(service: Service, logGroupOf: (functionName: string) => string): void {
  const resources = service.resources?.Resources ?? {};
  const { domainArn, secretsKeyArn } = service.custom?.tailrace ?? {};
  for (const [name, { role: roleId, environment, vpc = service.provider.vpc }] of Object.entries(
    service.functions,
  )) {
    const variables = { ...service.provider.environment, ...environment };
    checkEnvironment(variables);
    if (typeof roleId !== 'string' || !resources[roleId]) continue;
    const statements = grantsFor({
      variables,
      logGroup: logGroupOf(name),
      inVpc: Boolean(vpc),
      domainArn,
      secretsKeyArn,
    });
    addPolicy(service, roleId, `${name}-settings`, statements);
  }
}

/** Does nothing to a role that the service does not define. */
export function addPolicy(
  { resources }: Service,
  roleId: unknown,
  PolicyName: string,
  Statement: Statement[],
): void {
  const all = resources?.Resources ?? {};
  const role = typeof roleId === 'string' && all[roleId];
  if (!role) return;
  const policy = { PolicyName, PolicyDocument: { Version: '2012-10-17', Statement } };
  // Replaced, not changed: roles that YAML defines by one anchor are one object.
  all[roleId] = {
    ...role,
    Properties: { ...role.Properties, Policies: [...(role.Properties?.Policies ?? []), policy] },
  };
}
