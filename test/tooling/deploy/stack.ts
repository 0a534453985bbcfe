import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const FUNCTIONS = ['sync', 'apply', 'rollover', 'rebuild', 'expire', 'reconcile', 'relay'];
export const ARN_START = (service: string) => `arn:aws:${service}:us-east-1:000000000000`;

const PSEUDO = { Partition: 'aws', Region: 'us-east-1', AccountId: '000000000000' };
const capitalised = (name: string) => name.replace(/^./, (first) => first.toUpperCase());

/** A project with this checkout's files, linked to its source. */
export function linkedProject(name = 'shop') {
  const directory = mkdtempSync(join(tmpdir(), 'stack-'));
  for (const path of ['serverless.yml', 'sync.config.ts', 'infra', 'functions']) {
    cpSync(join(ROOT, path), join(directory, path), { recursive: true });
  }
  writeFileSync(join(directory, 'package.json'), JSON.stringify({ name, type: 'module' }));
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(ROOT, join(directory, 'node_modules/tailrace'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(directory, 'node_modules/zod'));
  return {
    directory,
    serverless: (args: string[], env = {}) =>
      promisify(execFile)(process.execPath, [join(ROOT, 'node_modules/osls/bin/serverless.js'), ...args], {
        cwd: directory,
        env: { ...process.env, HOME: directory, SLS_TELEMETRY_DISABLED: '1', ...env },
      }),
    remove: () => rmSync(directory, { recursive: true }),
  };
}

/** Replaces CloudFormation's functions. A reference that `references` lacks becomes `Id` or `Id.Attribute`. */
export function resolved(json: string, references: Record<string, string> = {}) {
  const lookUp = (name: string) => references[name] ?? PSEUDO[name.replace('AWS::', '')] ?? name;
  return JSON.parse(json, (_, value) => {
    if (value?.Ref) return lookUp(value.Ref);
    if (value?.['Fn::GetAtt']) return lookUp(value['Fn::GetAtt'].join('.'));
    if (value?.['Fn::Sub']) return value['Fn::Sub'].replace(/\$\{(.+?)\}/g, (_, name) => lookUp(name));
    return value?.['Fn::Join'] ? value['Fn::Join'][1].join(value['Fn::Join'][0]) : value;
  });
}

/** Runs `serverless package`, and gives ways to ask what it made. */
export async function packageStack(
  params: Record<string, string> = {},
  edit = (yaml: string) => yaml,
  name = 'shop',
  config?: string,
  prepare?: (directory: string) => void,
) {
  const { directory, serverless, remove } = linkedProject(name);
  if (config) writeFileSync(join(directory, 'sync.config.ts'), config);
  prepare?.(directory);
  const settings = join(directory, 'serverless.yml');
  writeFileSync(settings, edit(readFileSync(settings, 'utf8')));
  const flags = Object.entries(params).map((pair) => `--param=${pair.join('=')}`);
  await serverless(['package', ...flags]).catch(({ stdout, stderr }) => {
    remove();
    throw new Error(stdout + stderr);
  });
  const path = join(directory, '.serverless/cloudformation-template-update-stack.json');
  const json = readFileSync(path, 'utf8');
  const { Resources } = resolved(json);
  const lambda = (name: string) => Resources[`${capitalised(name)}LambdaFunction`].Properties;
  const statements = (name: string) =>
    Resources[lambda(name).Role.replace('.Arn', '')].Properties.Policies.flatMap(
      (policy) => policy.PolicyDocument.Statement,
    );
  const matches = (patterns: string | string[], text: string) =>
    [patterns]
      .flat()
      .some((pattern) =>
        new RegExp(`^${RegExp.escape(pattern).replaceAll('\\*', '.*').replaceAll('\\?', '.')}$`).test(text),
      );
  return {
    path,
    json,
    remove,
    lambda,
    statements,
    resource: (id: string) => Resources[id]?.Properties,
    ofType: (type: string) =>
      Object.keys(Resources).flatMap((id) => (Resources[id].Type === type ? Resources[id].Properties : [])),
    zip: (name: string) => readFileSync(join(directory, `.serverless/${name}.zip`)),
    /** Whether the function's own code may make this call. */
    allows(name: string, action: string, resource: string) {
      const effects = statements(name)
        .filter(({ Action, Resource }) => matches(Action, action) && matches(Resource, resource))
        .map(({ Effect }) => Effect);
      return effects.length > 0 && !effects.includes('Deny');
    },
  };
}

export type Stack = Awaited<ReturnType<typeof packageStack>>;
