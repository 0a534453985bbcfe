import type { Sync } from '../../../config/sync.ts';
import { ConfigError } from '../../../errors.ts';
import type { Located, LogOptions } from '../../kept/log.ts';
import { isDenied } from '../errors.ts';
import { filteredOut, grantAdvice, lackedSettings, lackedTables } from '../inspect/needs.ts';
import { type Server, serverAt, withSession } from '../server.ts';
import type { Session } from '../session.ts';
import { textLiteral } from '../sql.ts';
import { birthOf, canSendAfter } from './dump.ts';
import { committedGtids, hasDomainsOf, logEnd, serverIdOf } from './state.ts';
import type { FilePlace, Where } from './where.ts';

export function locate(sync: Sync, stored: Where | undefined, options: LogOptions): Promise<Located<Where>> {
  const server = serverAt(options);
  return withSession(server, 'find the place in its binary log', async (session) => {
    const lacks = await lackedSettings(session, { vitalOnly: true });
    // A table that goes missing later must not hold up the others, or its own DROP.
    const tables = await lackedTables(session, sync);
    if (stored) for (const line of tables) options.warn(line);
    else lacks.push(...tables);
    if (lacks.length > 0) throw new ConfigError(lacks.join(' '));
    try {
      if ((await logEnd(session)).skips(session.database))
        throw new ConfigError(filteredOut(session.database));
      return await placeOn(server, session, stored);
    } catch (error) {
      throw isDenied(error) ? new ConfigError(await grantAdvice(session)) : error;
    }
  });
}

async function placeOn(server: Server, session: Session, stored: Where | undefined): Promise<Located<Where>> {
  const id = await serverIdOf(session);
  if (stored?.server === id && stored.at) {
    // Not by GTIDs: after a reset, the same ones stand for other transactions.
    if (await hasFile(server, session, stored.at)) return { where: stored, how: 'resumed' };
  } else if (stored && (await goesOnFrom(server, session, stored.gtids))) {
    return {
      where: { server: id, gtids: stored.gtids },
      how: stored.server === id ? 'resumed' : 'renumbered',
    };
  }
  return { where: { server: id, gtids: await committedGtids(session) }, how: 'lost' };
}

async function hasFile(
  server: Server,
  session: Session,
  { name, offset, born }: FilePlace,
): Promise<boolean> {
  const files = await session.ask<'Log_name' | 'File_size'>('show binary logs');
  const isThere = files.some((file) => file.Log_name === name && Number(file.File_size) >= offset);
  return isThere && (await birthOf(server, name)) === born;
}

/** Whether it has all of these transactions, which are in the index, and its log has all of its others. */
async function goesOnFrom(server: Server, session: Session, gtids: string): Promise<boolean> {
  if (gtids !== '' && gtids.includes(':') === session.isMariaDb) return false;
  if (session.isMariaDb) {
    const [{ logged = '' } = {}] = await session.ask<'logged'>('select @@gtid_binlog_pos as logged');
    return hasDomainsOf(logged, gtids) && canSendAfter(server, gtids);
  }
  const sent = textLiteral(gtids);
  const [answer] = await session.ask<'fits'>(
    `select gtid_subset(${sent}, @@global.gtid_executed) and gtid_subset(@@global.gtid_purged, ${sent}) as fits`,
  );
  return answer?.fits === '1';
}
