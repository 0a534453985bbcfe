import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Registration } from '../../databases/registry.ts';
import { messageOf, TailraceError } from '../../errors.ts';
import { projectNameAt } from '../project/name.ts';
import { bundleFunction } from './bundle.ts';
import { checkDatabase } from './database.ts';
import { fitRelay } from './relay.ts';
import {
  checkBatching,
  completeRoles,
  entryPointOf,
  nameProject,
  outputRoles,
  type Service,
  settleRelay,
  trustRds,
} from './service.ts';
import { warnOfNoStreams, wireStreams } from './streams.ts';
import { usedDatabases } from './used-databases.ts';

/** As much of the framework as the plugin uses. */
interface Serverless {
  serviceDir: string;
  service: Service;
  classes: { Error: new (message: string) => Error };
  pluginManager: { spawn(command: string): Promise<void> };
  getProvider(name: 'aws'): { naming: { getLogGroupLogicalId(functionName: string): string } };
}

interface Options {
  adopt?: boolean;
  function?: string;
  data?: string;
}

interface Utilities {
  log: { warning(message: string): void };
}

/** Somewhat longer than any invocation, so that the framework waits for the answer. */
const INVOKE_TIMEOUT_MS = 930_000;

async function bundle(
  { serviceDir, service }: Serverless,
  databases: Registration[],
  only?: string,
): Promise<void> {
  await mkdir(join(serviceDir, '.serverless'), { recursive: true });
  for (const [name, definition] of Object.entries(service.functions)) {
    if (definition.package?.artifact || (only && only !== name)) continue;
    const artifact = join('.serverless', `${name}.zip`);
    const entry = entryPointOf(definition);
    await writeFile(join(serviceDir, artifact), await bundleFunction(serviceDir, entry, databases));
    definition.package = { ...definition.package, artifact };
  }
}

/** In a function, which reaches a cluster inside a VPC. Until it is done, the new workers' messages wait. */
async function applyIndices({ pluginManager }: Serverless, options: Options): Promise<void> {
  process.env.AWS_CLIENT_TIMEOUT ??= String(INVOKE_TIMEOUT_MS);
  Object.assign(options, { function: 'apply', data: JSON.stringify({ adopt: options.adopt === true }) });
  try {
    await pluginManager.spawn('invoke');
  } catch (error) {
    throw new TailraceError(
      `The stack is deployed, but the indices are not applied: ${messageOf(error).replace(/\.$/, '')}. Remove the cause and deploy again. Changes wait in the queue meanwhile.`,
    );
  } finally {
    Object.assign(options, { function: undefined, data: undefined });
  }
}

/** The plugin `tailrace/serverless`, for Serverless Framework 4 and osls. */
export default class TailracePlugin {
  readonly commands = {
    deploy: {
      options: { adopt: { type: 'boolean', usage: 'Take over indices that Tailrace did not create' } },
    },
  };

  readonly hooks: Record<string, () => Promise<void>>;

  constructor(
    serverless: Serverless,
    options: Options,
    { log }: Utilities = { log: { warning: console.warn } },
  ) {
    // The framework shows only its own errors without a stack trace.
    const hook = (step: () => unknown) => async (): Promise<void> => {
      try {
        await step();
      } catch (error) {
        throw error instanceof TailraceError ? new serverless.classes.Error(error.message) : error;
      }
    };
    const warn = (message: string): void => log.warning(message);
    let databases: Registration[] = [];
    const pack = async (only?: string): Promise<void> => {
      warnOfNoStreams(serverless.service, databases, warn);
      if (!only || only === 'sync' || only === 'reconcile')
        await checkDatabase(serverless.serviceDir, serverless.service, warn);
      await bundle(serverless, databases, only);
    };
    this.hooks = {
      initialize: hook(async () => {
        const { naming } = serverless.getProvider('aws');
        nameProject(serverless.service, projectNameAt(join(serverless.serviceDir, 'serverless.yml')));
        await wireStreams(serverless.service);
        settleRelay(serverless.service);
        databases = await usedDatabases(serverless.serviceDir, serverless.service);
        fitRelay(serverless.service, databases, warn);
        checkBatching(serverless.service);
        trustRds(serverless.service);
        outputRoles(serverless.service);
        completeRoles(serverless.service, (name) => naming.getLogGroupLogicalId(name));
      }),
      'before:package:createDeploymentArtifacts': hook(() => pack()),
      'before:deploy:function:packageFunction': hook(() => pack(options.function)),
      'after:deploy:finalize': hook(() => applyIndices(serverless, options)),
    };
  }
}
