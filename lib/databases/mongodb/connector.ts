import type { Connector } from '../connector.ts';

export const connector = {} as Connector;
