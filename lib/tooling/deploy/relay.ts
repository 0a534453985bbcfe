import { DEFAULT_DATABASE, type Registration } from '../../databases/registry.ts';
import { VARIABLES } from '../../engine/settings.ts';
import { ConfigError } from '../../errors.ts';
import { editDashboard } from './dashboard.ts';
import type { Service } from './service.ts';

const ENGINE_VARIABLES: readonly string[] = [...Object.values(VARIABLES), 'TAILRACE_GZIP'];

/** Gives the relay, if there is one, what its database's kind of relay needs, and leaves it that kind's alarm. */
export function fitRelay(
  service: Service,
  [database = DEFAULT_DATABASE]: readonly Registration[],
  warn: (message: string) => void,
): void {
  const { relay, sync } = service.functions;
  const resources = service.resources?.Resources ?? {};
  if (!relay) return;
  if (!database.place) {
    throw new ConfigError(
      `${database.name} needs no relay, since Lambda reads its streams. In serverless.yml, set \`relay\` to false, and name them in \`streams\`.`,
    );
  }
  if (database.place === 'slot') {
    delete resources.RelayLagAlarm;
    return;
  }
  // Its role's grants follow from its variables.
  const engine = Object.entries(sync?.environment ?? {}).filter(([name]) => ENGINE_VARIABLES.includes(name));
  relay.environment = { ...Object.fromEntries(engine), ...relay.environment };
  if (resources.RelaySlotLagAlarm && !resources.RelayLagAlarm) {
    warn('No alarm tells when this relay falls behind. Copy infra/relay.yml from node_modules/tailrace.');
  }
  delete resources.RelaySlotLagAlarm;
  editDashboard(service, (body) =>
    body.replace('"SlotLag"', '"RelayLag"').replace('"Slot lag"', '"Relay lag"'),
  );
}
