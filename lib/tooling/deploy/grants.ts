import { parseReference, type Reference } from '../../aws/secrets/reference.ts';
import { ConfigError } from '../../errors.ts';
import { knownVariables, reachesEngine } from './environment.ts';

export interface Statement {
  Effect: 'Allow' | 'Deny';
  Action: string[];
  Resource: unknown;
  Condition?: object;
}

export interface Needs {
  variables: Record<string, unknown>;
  /** The logical id of the function's log group. */
  logGroup: string;
  inVpc: boolean;
  /** Text, or a CloudFormation function that gives it. The same holds for the next. */
  domainArn?: unknown;
  secretsKeyArn?: unknown;
}

const DOMAIN_HOST =
  /^https:\/\/(?:search|vpc)-([a-z0-9-]+)-[a-z0-9]+\.(?:([a-z0-9-]+)\.es\.amazonaws\.com|aos\.([a-z0-9-]+)\.on\.)/;

const NETWORK_ACTIONS = [
  'ec2:CreateNetworkInterface',
  'ec2:DescribeNetworkInterfaces',
  'ec2:DescribeSubnets',
  'ec2:DeleteNetworkInterface',
  'ec2:AssignPrivateIpAddresses',
  'ec2:UnassignPrivateIpAddresses',
];

const pseudo = (name: string): string => `\${AWS::${name}}`;
export const allow = (Action: string[], Resource: unknown): Statement => ({
  Effect: 'Allow',
  Action,
  Resource,
});

function arnOf(service: string, resource: string, region = pseudo('Region')): object {
  return { 'Fn::Sub': `arn:${pseudo('Partition')}:${service}:${region}:${pseudo('AccountId')}:${resource}` };
}

function readSecret({ store, id }: Reference): Statement {
  const isArn = id.startsWith('arn:');
  if (store === 'ssm') {
    // A version or a label may follow the name, but is no part of the resource.
    const name = id.replace(/(parameter\/[^:]+|^(?!arn:)[^:]+):.*$/, '$1');
    return allow(['ssm:GetParameter'], isArn ? name : arnOf('ssm', `parameter/${name.replace(/^\//, '')}`));
  }
  // Secrets Manager ends each ARN with six random characters, which a reference may leave out.
  const resources = isArn ? [id, `${id}-??????`] : arnOf('secretsmanager', `secret:${id}-??????`);
  return allow(['secretsmanager:GetSecretValue'], resources);
}

function useDomain({ variables, domainArn }: Needs): Statement[] {
  const {
    TAILRACE_URL = '',
    TAILRACE_USERNAME,
    TAILRACE_API_KEY,
    TAILRACE_SIGV4_REGION,
  } = knownVariables(variables);
  if (!reachesEngine(variables) || TAILRACE_USERNAME || TAILRACE_API_KEY) return [];
  const [, name, classic, dualStack] = DOMAIN_HOST.exec(TAILRACE_URL) ?? [];
  const domain = domainArn || (name && arnOf('es', `domain/${name}`, classic ?? dualStack));
  if (!domain && TAILRACE_SIGV4_REGION) {
    throw new ConfigError(
      'Requests are signed, but for an unknown domain. Set `domainArn` in serverless.yml.',
    );
  }
  const actions = ['Get', 'Head', 'Post', 'Put', 'Delete'].map((method) => `es:ESHttp${method}`);
  return domain ? [allow(actions, { 'Fn::Join': ['', [domain, '/*']] })] : [];
}

/** What a function must be allowed because of its settings, and no more. */
export function grantsFor(needs: Needs): Statement[] {
  const secrets = Object.entries(knownVariables(needs.variables)).flatMap(([name, value]) =>
    name.startsWith('TAILRACE_') ? (parseReference(value) ?? []) : [],
  );
  const network: Statement[] = [
    allow(NETWORK_ACTIONS, '*'),
    // Lambda needs these to attach the function. The function's own code does not.
    {
      Effect: 'Deny',
      Action: NETWORK_ACTIONS,
      Resource: '*',
      Condition: { Null: { 'lambda:SourceFunctionArn': 'false' } },
    },
  ];
  return [
    allow(['logs:CreateLogStream', 'logs:PutLogEvents'], { 'Fn::GetAtt': [needs.logGroup, 'Arn'] }),
    // Several members of one secret are one grant.
    ...new Map(secrets.map((secret) => [secret.store + secret.id, readSecret(secret)])).values(),
    ...(needs.secretsKeyArn && secrets.length > 0 ? [allow(['kms:Decrypt'], needs.secretsKeyArn)] : []),
    ...useDomain(needs),
    ...(needs.inVpc ? network : []),
  ];
}
