import { binlogNumber } from '../../../events/formats/binlog.ts';

/** A place between two transactions. It is stored. */
export interface Where {
  /** MySQL's `server_uuid`, or MariaDB's `server_id`. */
  server: string;
  /** Of all that comes before it. Another server finds the place by these. */
  gtids: string;
  /** Absent until the server has been asked for `gtids`, and has answered with a place in its own log. */
  at?: FilePlace;
}

export interface FilePlace {
  name: string;
  offset: number;
  /** When the file was begun, which tells it from its namesake after a reset. */
  born: number;
}

export interface Point {
  file: number;
  offset: number;
}

export function pointOf({ name, offset }: Omit<FilePlace, 'born'>): Point {
  return { file: Number(binlogNumber(name, 'file')), offset };
}

export function isBefore(a: Point, b: Point): boolean {
  return a.file < b.file || (a.file === b.file && a.offset < b.offset);
}
