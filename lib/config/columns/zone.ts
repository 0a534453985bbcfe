import { ConfigError } from '../../errors.ts';

const DAY_MS = 86_400_000;
const LAST_SECOND = Date.UTC(9999, 11, 31, 23, 59, 59);
const OFFSET = /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?$/;

/** Takes a time that was read as UTC though it was on a zone's clocks, and gives the real one in UTC. */
export type FromZone = (timestamp: string) => string;

/**
 * Around a change of the clocks, the offset before the change counts: a time that occurred twice is the earlier
 * one, and one that was skipped moves forward by the gap.
 */
export function fromZone(zone: string): FromZone {
  const format = formatIn(zone);
  const offsetAt = (ms: number): number => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(format.format(ms)) ?? [];
    return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
  return (timestamp) => {
    const point = timestamp.indexOf('.');
    const clock = Date.parse(`${timestamp.slice(0, point)}Z`);
    const before = offsetAt(clock - DAY_MS);
    const found = offsetAt(clock - before);
    const offset = found !== before && offsetAt(clock - found) === found ? found : before;
    // The last day of 9999 often stands for "never", and the engine holds no later year.
    return (
      new Date(Math.min(clock - offset, Math.max(clock, LAST_SECOND))).toISOString().slice(0, -5) +
      timestamp.slice(point)
    );
  };
}

function formatIn(zone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset', hour: 'numeric' });
  } catch {
    throw new ConfigError(`column.timestamp has no zone "${zone}". Use an IANA name, such as Europe/Berlin.`);
  }
}
