import { DATABASES, type Registration } from '../../databases/registry.ts';
import type { TableStreams } from '../../databases/table-streams.ts';
import { ConfigError } from '../../errors.ts';
import { allow } from './grants.ts';
import { addPolicy, type Service } from './service.ts';
import { watchStreams } from './stream-age.ts';

interface Stream {
  arn: string;
  table: { name: string; arn: string };
}

/** A list, or text with commas, which is all that `--param` can give. */
function listed(setting: unknown): unknown[] {
  const all = [setting ?? []].flat().flatMap((one) => (typeof one === 'string' ? one.split(/[\s,]+/) : one));
  return [...new Set(all.filter((one) => one !== ''))];
}

function streamsIn(arns: readonly unknown[], kind: TableStreams): Stream[] {
  const byLetters = new Map<string, Stream>();
  for (const arn of arns) {
    const table = typeof arn === 'string' && kind.tableOf(arn);
    if (!table) {
      throw new ConfigError(
        `\`streams\` has ${JSON.stringify(arn)}, which is no stream's ARN. Give it as text: ${kind.example}, or \${cf:STACK.OUTPUT}.`,
      );
    }
    // The framework names a trigger by these, and would silently keep only one of the two.
    const letters = table.name.replace(/[^a-z0-9]/gi, '').replace(/^./, (first) => first.toUpperCase());
    const other = byLetters.get(letters)?.table.name;
    if (other) {
      throw new ConfigError(
        `The streams of ${other} and ${table.name} would share one trigger's name. In \`streams\`, keep only a table's latest stream, and give tables whose names differ only in punctuation a stack each.`,
      );
    }
    byLetters.set(letters, { arn, table });
  }
  return [...byLetters.values()];
}

/** Makes the sync function read the streams that the settings name, and lets the functions that read rows read their tables. */
export async function wireStreams(service: Service): Promise<void> {
  const arns = listed(service.custom?.tailrace?.streams);
  const loading = arns.length > 0 && DATABASES.find((one) => one.loadStreams)?.loadStreams?.();
  if (!loading) return;
  const { streams: kind } = await loading;
  const streams = streamsIn(arns, kind);
  addTriggers(service, streams, kind);
  letTablesBeRead(service, streams, kind);
  watchStreams(service);
}

/** With such a database, no change arrives unless some trigger brings it. */
export function warnOfNoStreams(
  { functions }: Service,
  databases: readonly Registration[],
  warn: (message: string) => void,
): void {
  const database = databases.find((one) => one.loadStreams);
  if (!database || functions.sync?.events?.some(({ stream }) => stream)) return;
  warn(
    `The stack reads no stream of ${database.name}, so it gets only the changes that you send to its queue. Name each table's stream in \`streams\` in serverless.yml.`,
  );
}

function addTriggers(service: Service, streams: readonly Stream[], { type, actions }: TableStreams): void {
  const { sync } = service.functions;
  if (!sync)
    throw new ConfigError('`streams` is set, but no function is named sync. Rename the one that syncs.');
  const events = sync.events ?? [];
  const isWritten = ({ arn }: Stream): boolean =>
    events.some(({ stream }) => stream === arn || Object(stream).arn === arn);
  const triggers = streams
    .filter((stream) => !isWritten(stream))
    .map(({ arn }) => ({
      stream: {
        type,
        arn,
        startingPosition: 'TRIM_HORIZON',
        batchSize: 1000,
        functionResponseType: 'ReportBatchItemFailures',
        // With any limit, an outage would drop records.
        maximumRetryAttempts: -1,
        maximumRecordAgeInSeconds: -1,
      },
    }));
  sync.events = [...events, ...triggers];
  const arns = streams.map(({ arn }) => arn);
  addPolicy(service, sync.role, 'sync-streams', [allow(actions.stream, arns)]);
}

function letTablesBeRead(
  service: Service,
  streams: readonly Stream[],
  { actions, urlOf }: TableStreams,
): void {
  const url = urlOf(streams.map(({ table }) => table.name));
  const tables = streams.map(({ table }) => table.arn);
  for (const [name, definition] of Object.entries(service.functions)) {
    const given = { ...service.provider.environment, ...definition.environment }.TAILRACE_DATABASE_URL;
    if (given === undefined || name === 'relay') continue;
    addPolicy(service, definition.role, `${name}-tables`, [allow(actions.table, tables)]);
    // Another database's URL stays. These tables are then read through `from`.
    if (given === '' || given === urlOf([]))
      definition.environment = { ...definition.environment, TAILRACE_DATABASE_URL: url };
  }
}
