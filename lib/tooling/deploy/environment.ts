import { isAbsolute } from 'node:path';
import { parseReference } from '../../aws/secrets/reference.ts';
import { endpointOf } from '../../engine/endpoint.ts';
import { settingsOf, VARIABLES } from '../../engine/settings.ts';
import { ConfigError } from '../../errors.ts';
import { registryAddress } from '../../events/avro/registry-url.ts';
import { prefixFrom } from '../../store/cluster.ts';

/** The variables of a function that are known before it is deployed. */
type Environment = Record<string, string>;

/** Leaves out what is empty, and what only CloudFormation can resolve. */
export function knownVariables(variables: Record<string, unknown>): Environment {
  return Object.fromEntries(
    Object.entries(variables).flatMap(([name, value]) =>
      value === '' || typeof value === 'object' ? [] : [[name, String(value)]],
    ),
  );
}

export function reachesEngine(variables: Record<string, unknown>): boolean {
  return VARIABLES.url in variables || VARIABLES.cloudId in variables;
}

function holdsSecret(name: string, value: string): boolean {
  if (parseReference(value)) return false;
  if (name === 'TAILRACE_PASSWORD' || name === 'TAILRACE_API_KEY') return true;
  if (name === 'TAILRACE_SCHEMA_REGISTRY_URL') return value.includes('@');
  const isUrl = name === 'TAILRACE_URL' || name === 'TAILRACE_DATABASE_URL';
  return isUrl && /\/\/[^/]*:.*@|\bpassword\s*=/i.test(value);
}

/** Refuses what would put a secret into the template, and what would fail every invocation. */
export function checkEnvironment(variables: Record<string, unknown>): void {
  const environment = knownVariables(variables);
  for (const [name, value] of Object.entries(environment)) {
    if (holdsSecret(name, value)) {
      throw new ConfigError(
        `${name} holds a secret, which anyone who can read the stack would see. Store it in SSM or Secrets Manager, and give it in serverless.yml as ssm:/NAME or secretsmanager:NAME.`,
      );
    }
  }
  const { TAILRACE_CA: ca, TAILRACE_URL: url, TAILRACE_CLOUD_ID: cloudId } = environment;
  if (ca && !parseReference(ca) && !ca.includes('-----BEGIN') && !isAbsolute(ca)) {
    throw new ConfigError(
      `TAILRACE_CA names the file ${ca}, which is not deployed. Give it as \${file(${ca})}, or as a reference to SSM or Secrets Manager.`,
    );
  }
  if (url && cloudId) {
    throw new ConfigError("Both a URL and a Cloud ID are given. In serverless.yml, set `url` to ''.");
  }
  prefixFrom(environment.TAILRACE_PREFIX ?? '');
  const registry = environment.TAILRACE_SCHEMA_REGISTRY_URL;
  if (registry && !parseReference(registry)) registryAddress(registry);

  const isLeftToCloudFormation = Object.values(VARIABLES).some((name) => typeof variables[name] === 'object');
  if (!reachesEngine(variables) || isLeftToCloudFormation) return;
  settingsOf({}, environment);
  if (!parseReference(url ?? cloudId ?? '')) endpointOf({ url, cloudId });
}
